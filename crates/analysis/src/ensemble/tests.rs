use super::*;

/// On 8³×16, where the plaquette scatters by 0.0022 at most.
fn field(file: &str, plaquette: f64) -> Configuration {
    let origin = file.rsplit_once('/').unwrap().0.into();
    let (file, checksum) = (file.to_string(), format!("{plaquette}"));
    Configuration { file, checksum, dims: [8, 8, 8, 16], plaquette, origin, named_by: None }
}

fn sorted(fields: &[Configuration], one_ensemble: bool) -> Ensembles {
    Ensembles::new(fields.iter(), &Settings { one_ensemble, ..Default::default() }).unwrap()
}

fn sizes(fields: &[Configuration], pool: bool) -> Vec<usize> {
    sorted(fields, pool).list.iter().map(|e| e.configurations.len()).collect()
}

#[test]
fn a_chain_is_in_natural_order_and_a_copy_counts_once() {
    let fields =
        [field("/a/c.10", 0.612), field("/a/c.9", 0.615), field("/b/x", 0.612), field("/b/y", 0.613)];
    let ensembles = sorted(&fields, false);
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
    let names: Vec<_> = sorted(&fields, false).list.into_iter().map(|e| e.name).collect();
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

/// The one ensemble of these files, in which no two fields are the same.
fn ensemble(files: &[String], pattern: Option<&str>) -> Result<Ensemble, Error> {
    let field = |(i, file)| field(&format!("/data/b6.0/{file}"), 0.6 + 1e-6 * i as f64);
    let fields: Vec<_> = files.iter().enumerate().map(field).collect();
    let file_pattern = pattern.map(|pattern| pattern.parse().unwrap());
    let settings = Settings { one_ensemble: true, file_pattern, ..Default::default() };
    Ok(Ensembles::new(fields.iter(), &settings)?.list.remove(0))
}

/// Each of `templates` with each of `numbers` in place of its `#`.
fn series(templates: &[&str], numbers: &[u64]) -> Vec<String> {
    numbers.iter().flat_map(|n| templates.iter().map(move |t| t.replace('#', &n.to_string()))).collect()
}

fn replica_names(ensemble: &Ensemble) -> Vec<&str> {
    ensemble.replicas.iter().map(|replica| replica.name.as_str()).collect()
}

#[test]
fn the_replica_and_the_number_are_found_wherever_they_stand() {
    let numbers = Vec::from_iter((1..=12).map(|n| 10 * n));
    for (templates, names) in [
        (["conf.#.a", "conf.#.b"], ["a", "b"]),
        (["conf.#.1", "conf.#.2"], ["1", "2"]),
        (["conf.1.#", "conf.2.#"], ["1", "2"]),
        (["a/conf.#", "b/conf.#"], ["a", "b"]),
        (["1/#.h5", "2/#.h5"], ["1", "2"]),
        (["run1n#", "run2n#"], ["run1", "run2"]),
        (["H101r000n#", "H101r001n#"], ["r000", "r001"]),
        (["ens_r0_cfg_#.lime", "ens_r1_cfg_#.raw32"], ["r0", "r1"]),
        (["stream-a/cfg#/links.h5", "stream-b/cfg#/links.h5"], ["a", "b"]),
        (["r1/cfg#/conf.#", "r2/cfg#/conf.#"], ["r1", "r2"]),
        (["l2448f21a.#", "l2448f21b.#"], ["a", "b"]),
        (["l2448f21.#", "l2448f21b.#"], ["l2448f21.*", "l2448f21b.*"]),
        (["conf#_b6.20_24x48_s1.raw64", "conf#_b6.20_24x48_s2.raw64"], ["s1", "s2"]),
        (["conf_#.lime", "conf_#.nersc"], ["lime", "nersc"]),
        (["é#_α", "é#_β"], ["α", "β"]),
    ] {
        let ensemble = ensemble(&series(&templates, &numbers), None).unwrap();
        assert_eq!((replica_names(&ensemble), ensemble.ambiguity), (names.to_vec(), None), "{templates:?}");
        assert!(ensemble.numbers.iter().flatten().eq(numbers.iter().chain(&numbers)), "{templates:?}");
    }
}

#[test]
fn words_tell_the_number_from_the_replica_where_counting_cannot() {
    for numbers in [&[7][..], &[7, 8]] {
        let ensemble = ensemble(&series(&["run1n#", "run2n#", "run3n#", "run4n#"], numbers), None).unwrap();
        assert_eq!(
            (replica_names(&ensemble), ensemble.ambiguity),
            (vec!["run1", "run2", "run3", "run4"], None)
        );
    }
}

#[test]
fn one_chain_stays_one_through_formats_and_other_digits() {
    for files in [
        ["c.8.raw32", "c.9.h5", "c.10.lime", "c.11"],
        ["c8_b6.0_L24T48", "c9_b6.0_L24T48", "c10_b6.0_L24T48", "c11_b6.0_L24T48"],
        ["cfg8/u.raw64", "cfg9/u.raw64", "cfg10/u.raw64", "cfg11/u.raw64"],
        ["conf.8_plaq5934", "conf.9_plaq5921", "conf.10_plaq5940", "conf.11_plaq5937"],
        ["conf_b6.8", "conf_b6.9", "conf_b6.10", "conf_b6.11"],
    ] {
        let ensemble = ensemble(&files.map(String::from), None).unwrap();
        assert_eq!((replica_names(&ensemble), ensemble.ambiguity), (vec![""], None), "{files:?}");
        assert_eq!(ensemble.numbers, [8, 9, 10, 11].map(Some), "{files:?}");
    }
}

#[test]
fn ambiguous_names_are_called_so_until_a_pattern_decides() {
    let grid = series(&["conf.1.#", "conf.2.#", "conf.3.#"], &[1, 2, 3, 4]);
    let pieces = [series(&["x/c.#"], &[1, 2, 3]), series(&["y/c.#"], &[4, 5])].concat();
    let hashed = ["c1-fe", "c2-ab", "c3-dd", "c4-ba"].map(String::from).to_vec();
    for (files, ambiguity, pattern, replicas) in [
        (grid, Ambiguity::TwoNumbers, r"(?<number>\d+)\.(?<replica>\d+)$", 4),
        (pieces, Ambiguity::Pieces, r"c\.(?<number>\d+)", 1),
        (hashed, Ambiguity::NoSeries, r"/c(?<number>\d+)-", 1),
    ] {
        assert_eq!(ensemble(&files, None).unwrap().ambiguity, Some(ambiguity));
        let decided = ensemble(&files, Some(pattern)).unwrap();
        assert_eq!((decided.ambiguity, decided.replicas.len()), (None, replicas));
        assert_eq!(decided.numbers[..3], [1, 2, 3].map(Some));
    }
}

#[test]
fn a_pattern_that_is_bad_or_does_not_fit_is_refused() {
    for (pattern, cause) in [
        (r"(?<number>\d+", "is no regular expression"),
        (r"conf\.\d+", "has no group (?<number>"),
        (r"(?<number>\d+)(?<stream>.)", "has a group 'stream'"),
    ] {
        let error = pattern.parse::<FilePattern>().unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
    for (pattern, cause) in [
        (r"(?<number>\d+)\.a$", "does not match /data/b6.0/conf.1.b"),
        (r"(?<number>\w)$", "finds 'a' in /data/b6.0/conf.1.a"),
        (r"conf\.(?<number>\d+)", "conf.1.a and /data/b6.0/conf.1.b, which hold different fields"),
    ] {
        let error =
            ensemble(&series(&["conf.#.a", "conf.#.b"], &[1, 2]), Some(pattern)).unwrap_err().to_string();
        assert!(error.starts_with("analysis.file_pattern: ") && error.contains(cause), "{error}");
    }
}
