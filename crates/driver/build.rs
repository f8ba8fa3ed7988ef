//! Records in the binary where MPI and HDF5 were found, so that it starts without `LD_LIBRARY_PATH`
//! when they come from a module or a conda environment.

use std::env;
use std::path::PathBuf;
use std::process::Command;

fn main() {
    for variable in ["HDF5_DIR", "MPICC"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    for folder in hdf5_folders().into_iter().chain(mpi_folders()) {
        // The loader knows the system's folders, and naming them would put them ahead of a module's.
        let known = folder
            .parent()
            .is_some_and(|parent| ["/", "/usr", "/usr/lib"].iter().any(|system| parent == *system));
        if folder.is_dir() && !known {
            println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
        }
    }
}

fn hdf5_folders() -> Vec<PathBuf> {
    match env::var_os("HDF5_DIR").map(PathBuf::from) {
        Some(root) => vec![root.join("lib"), root.join("lib64")],
        None => library_folders(Command::new("pkg-config").args(["--libs-only-L", "hdf5"])),
    }
}

fn mpi_folders() -> Vec<PathBuf> {
    library_folders(Command::new(env::var_os("MPICC").unwrap_or("mpicc".into())).arg("-show"))
}

/// The `-L` options that a command prints.
fn library_folders(command: &mut Command) -> Vec<PathBuf> {
    let Ok(output) = command.output() else { return Vec::new() };
    let options = String::from_utf8_lossy(&output.stdout);
    options
        .split_whitespace()
        .filter_map(|option| option.strip_prefix("-L"))
        .map(|path| path.trim_matches('"').into())
        .collect()
}
