//! The keys whose value is one of a few names.

use std::fmt;

use serde::{Serialize, Serializer};

pub(super) trait Choice: Copy + 'static {
    const ALL: &'static [(&'static str, Self)];
}

/// An enum that prints and serialises as its name in the input.
macro_rules! choice {
    ($(#[$doc:meta])* $choice:ident { $($variant:ident = $name:literal),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $choice { $($variant),+ }

        impl $choice {
            /// The name in the input and in results.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),+ }
            }
        }

        impl Choice for $choice {
            const ALL: &'static [(&'static str, Self)] = &[$(($name, Self::$variant)),+];
        }

        impl fmt::Display for $choice {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl Serialize for $choice {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }
    };
}

choice! {
    /// `gauge.format` and `generate.format`.
    GaugeFormat {
        Auto = "auto", Ildg = "ildg", Nersc = "nersc", Milc = "milc", OpenQcd = "openqcd", Hdf5 = "hdf5",
        Raw32 = "raw32", Raw64 = "raw64",
    }
}

choice! {
    /// `gauge.start`.
    Start { Unit = "unit", Random = "random" }
}

choice! {
    /// `smearing.kind`.
    SmearingKind { Ape = "ape", Stout = "stout" }
}

choice! {
    /// `operator.kernel`.
    KernelKind { Brillouin = "brillouin", Wilson = "wilson" }
}

choice! {
    /// `operator.time_boundary`, of the quarks.
    TimeBoundary { Periodic = "periodic", Antiperiodic = "antiperiodic" }
}

choice! {
    /// `sign.kind`.
    SignKind {
        KenneyLaub = "kenney-laub", Neuberger = "neuberger", Chebyshev = "chebyshev", Zolotarev = "zolotarev",
        None = "none",
    }
}

choice! {
    /// `sign.form`, of the Kenney-Laub function.
    Form { PartialFractions = "partial-fractions", SingleFraction = "single-fraction", MultiplyUp = "multiply-up" }
}

choice! {
    /// `solver.method`.
    Method { Auto = "auto", Cgnr = "cgnr" }
}

choice! {
    /// `solver.criterion`: ‖b − D x‖ / ‖b‖, or that of the normal equations.
    Criterion { True = "true", Normal = "normal" }
}

choice! {
    /// `propagator.source`.
    SourceKind { Point = "point", Z4 = "z4" }
}
