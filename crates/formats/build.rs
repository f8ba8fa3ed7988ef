//! Tells the crate whether the linked HDF5 lets a program turn file locking off.

fn main() {
    let at_least = |version| std::env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(hdf5_locking_option)");
    if at_least("1_12_1") || (at_least("1_10_7") && !at_least("1_12_0")) {
        println!("cargo::rustc-cfg=hdf5_locking_option");
    }
}
