use super::*;

/// On 8³×16, where the plaquette scatters by 0.0022 at most.
fn field(file: &str, plaquette: f64) -> Configuration {
    let origin = file.rsplit_once('/').unwrap().0.into();
    let (file, checksum) = (file.to_string(), format!("{plaquette}"));
    Configuration { file, checksum, dims: [8, 8, 8, 16], plaquette, origin, named_by: None }
}

fn sizes(fields: &[Configuration], pool: bool) -> Vec<usize> {
    Ensembles::new(fields.iter(), pool).list.iter().map(|e| e.configurations.len()).collect()
}

#[test]
fn a_chain_is_in_natural_order_and_a_copy_counts_once() {
    let fields =
        [field("/a/c.10", 0.612), field("/a/c.9", 0.615), field("/b/x", 0.612), field("/b/y", 0.613)];
    let ensembles = Ensembles::new(fields.iter(), false);
    assert_eq!(fields.each_ref().map(|c| ensembles.place(c)), [(0, 1), (0, 0), (0, 1), (0, 2)]);
}

#[test]
fn lattices_are_never_pooled() {
    let other = Configuration { dims: [16, 8, 8, 8], ..field("/a/c.2", 0.613) };
    assert_eq!(sizes(&[field("/a/c.1", 0.613), other], true), [1, 1]);
}

#[test]
fn folders_are_pooled_only_by_one_input_or_on_request() {
    let mut fields = [field("/a/c.1", 0.612), field("/a/c.2", 0.613), field("/b/c.1", 0.614)];
    assert_eq!((sizes(&fields, false), sizes(&fields, true)), (vec![2, 1], vec![3]));
    fields[1..].iter_mut().for_each(|c| c.named_by = Some("/*/c.*".into()));
    assert_eq!(sizes(&fields, false), [3]);
}

#[test]
fn a_distant_plaquette_is_another_ensemble_with_another_name() {
    let fields = [field("/a/c.1", 0.612), field("/a/c.2", 0.575), field("/a/c.3", 0.616)];
    let names: Vec<_> = Ensembles::new(fields.iter(), false).list.into_iter().map(|e| e.name).collect();
    assert_eq!(names, ["8x8x8x16 a P=0.5750", "8x8x8x16 a P=0.6140"]);
}

#[test]
fn series_whose_means_disagree_are_split_though_no_gap_is_wide() {
    let series = |name: &'static str, centre: f64| {
        (0..9).map(move |i| field(&format!("/a/{name}_{i}.raw32"), centre + 0.0007 * (i - 4) as f64))
    };
    let both = |centre| series("b6.2", 0.6136).chain(series("b6.1", centre)).collect::<Vec<_>>();
    assert_eq!((sizes(&both(0.6040), false), sizes(&both(0.6117), false)), (vec![9, 9], vec![18]));
}
