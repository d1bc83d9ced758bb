//! Operations that must `fit`, and are longer than any shift.

use crate::model::{Alternative, OverBreaks, Plant, Release, Span, Step, Time};

/// The least time that a lot of this size takes with its setup, if none of its machines works so long at a stretch.
fn unfit(plant: &Plant, step: &Step, pieces: u32, now: Time) -> Option<Span> {
    let too_long = |way: &Alternative| {
        let machine = &plant.machines[way.machine];
        let must_fit = step.over_breaks.unwrap_or(machine.over_breaks) == OverBreaks::Fit;
        let time = step.setup + step.time_for(way.batch.map_or(pieces, |most| most.min(pieces)), way.duration.high);
        machine.hours.as_ref().filter(|_| must_fit)?.start(now, time).is_none().then_some(time)
    };
    step.alternatives.iter().map(too_long).collect::<Option<Vec<Span>>>()?.into_iter().min()
}

fn words(owner: &str, step: &Step, time: Span) -> String {
    format!("{owner}: `{}` must fit into a shift and takes {time}, but no machine for it has so long a shift", step.id)
}

/// A product is judged by one piece, and an order by its largest lot.
pub(super) fn doubts<'a>(plant: &'a Plant, releases: &'a [Release], now: Time) -> impl Iterator<Item = String> {
    let of_products = plant.products.iter().flat_map(move |(id, product)| {
        let doubt = move |step| Some(words(&format!("product `{id}`"), step, unfit(plant, step, 1, now)?));
        product.routing.steps.iter().filter_map(doubt)
    });
    let of_order = move |release: &Release| {
        let (routing, pieces) = (release.work(plant).ok()?.0, release.lot_size(plant).pieces().min(release.pieces()));
        routing.steps.iter().find_map(|step| {
            let time = unfit(plant, step, pieces, now)?;
            let is_told = release.product.is_some() && unfit(plant, step, 1, now).is_some();
            (!is_told).then(|| words(&format!("order `{}`", release.order), step, time))
        })
    };
    of_products.chain(releases.iter().filter_map(of_order))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_work_that_fits_on_none_of_its_machines_is_doubted() {
        let plant = Plant::parse(
            "name = 'p'
             calendars = [{ id = 'day', zone = 'UTC', shifts = [{ from = '06:00', until = '14:00' }] }]
             machines = [{ id = 'm', calendar = 'day', over_breaks = 'fit' }, { id = 'n', calendar = 'day' }]
             products = [
               { id = 'long', operations = [{ id = 'x', on = { m = '10h' } }] },
               { id = 'either', operations = [{ id = 'x', on = { m = '10h', n = '10h' } }] },
               { id = 'short', lot = 'order', operations = [{ id = 'x', on = { m = '1h' }, setup = '1h' }] },
             ]",
        )
        .unwrap();
        let releases = [("A", "long", 1), ("B", "short", 7), ("C", "short", 8)].map(|(order, product, pieces)| {
            Release { order: order.into(), product: Some(product.into()), quantity: Some(pieces), ..Release::default() }
        });
        let heads =
            Vec::from_iter(doubts(&plant, &releases, Time(0)).map(|it| it.split(',').next().unwrap().to_owned()));
        assert_eq!(
            heads,
            [
                "product `long`: `x` must fit into a shift and takes 10h",
                "order `C`: `x` must fit into a shift and takes 9h"
            ]
        );
    }
}
