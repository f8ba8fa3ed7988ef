//! Links and spinors by value, and their algebra.

use klover::{Dirac, Matrix, Update};
use klover_domain::on_ranks;

use super::*;

#[test]
fn values_by_position_are_those_of_one_rank() {
    let solo = space_on(Comm::solo());
    let position = [1, 0, 1, 4];
    let site = solo.domain().site_at(position).unwrap();
    let link = rough(&solo).own()[site][2];
    let spinor = noise(&solo, 8, 1).get(site, 5);
    let mut changed = rough(&solo);
    changed.modify(|own| own[site][2] = -Matrix::ONE);
    let plaquette = changed.plaquette();
    on_ranks(6, |comm| {
        let space = space_on(comm);
        let mut links = rough(&space);
        assert_eq!(links.get_global(position, 2), Ok(link));
        assert_eq!(links.shifted(3, -2).unwrap().get_global([1, 0, 1, 0], 2), Ok(link));
        links.set_global(position, 2, -Matrix::ONE).unwrap();
        assert!((links.plaquette() - plaquette).abs() < 1e-14);

        let mut psi = noise(&space, 8, 1);
        assert_eq!(psi.get_global(position, 5), Ok(spinor));
        psi.set_global([0, 1, 0, 2], 3, &spinor).unwrap();
        assert_same_values(
            psi.get_global([0, 1, 0, 2], 3).unwrap().as_flattened(),
            spinor.as_flattened(),
            1e-14,
        );
    });
}

#[test]
fn the_wilson_kernel_can_be_built_from_links_shifts_and_gamma_matrices() {
    on_ranks(3, |comm| {
        let space = space_on(comm);
        let links = rough(&space);
        let psi = noise(&space, 8, 1);
        let mut sum = psi.clone();
        sum.scale(4.0);
        for (mu, gamma) in Dirac::gammas().into_iter().enumerate() {
            let ahead = psi.shifted(mu, 1).unwrap();
            let forward = Spinors::from_fn(&space, 8, |x, source| links.own()[x][mu] * ahead.get(x, source));
            let sent =
                Spinors::from_fn(&space, 8, |x, source| links.own()[x][mu].adjoint() * psi.get(x, source));
            sum.add_scaled(-0.5, &((Dirac::one() - gamma) * &forward)).unwrap();
            sum.add_scaled(-0.5, &((Dirac::one() + gamma) * &sent.shifted(mu, -1).unwrap())).unwrap();
        }
        let kernel = Kernel::try_new(&space, &links, Action { antiperiodic: false, ..WILSON }).unwrap();
        assert_same_field(&sum, &kernel.try_apply(&psi, &Update::shifted(0.0)).unwrap(), 1e-14);
    });
}

#[test]
fn complex_factors_follow_the_scalar_product() {
    let space = space_on(Comm::solo());
    let [x, y] = [1, 2].map(|seed| noise(&space, 4, seed));
    let [a, b] = [C64::new(0.3, -1.1), C64::new(-2.0, 0.7)];
    let mut sum = x.clone();
    sum.scale(a);
    sum.add_scaled(b, &y).unwrap();
    let expected = x.norms().into_iter().zip(x.dot(&y)).map(|(norm, product)| a * norm * norm + b * product);
    assert_same_values(&x.try_dot(&sum).unwrap(), &Vec::from_iter(expected), 1e-13);
}
