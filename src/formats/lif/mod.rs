//! The Layout Interchange Format (LIF), in which vehicles' makers hand over a track layout.

mod document;
mod passages;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use document::{Document, Edge, Id, Layout, Node, Properties, Station};
use passages::Dropped;

use super::workload::plant_name;
use crate::model::buses::vda5050::VdaSpec;
use crate::model::{LocationSpec, PathSpec, PlantSpec, VehicleSpec, shorten, straight, unknown};

/// Which part of the file is wanted.
#[derive(Default)]
pub(crate) struct Choice {
    pub layout: Option<String>,
    pub vehicle_type: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Import {
    pub plant: PlantSpec,
    /// Comments for the top of the plant file.
    pub preface: String,
    pub report: String,
}

/// No other file that is imported is a JSON object. One with a comment above it is to get JSON's error too.
pub(crate) fn looks_like(text: &str) -> bool {
    text.trim_start().starts_with('{') || text.contains("\"nodePosition\"")
}

pub(crate) fn parse(text: &str, file_stem: &str, choice: &Choice) -> Result<Import, String> {
    let mut layouts = read(text)?;
    check_references(&layouts)?;
    if let Some(wanted) = &choice.layout {
        let ids: Vec<String> = layouts.iter().filter_map(|it| Some(it.layout_id.clone()?.0)).collect();
        layouts.retain(|it| it.layout_id.as_ref().is_some_and(|id| id.0 == *wanted));
        if layouts.is_empty() {
            return Err(unknown("layout", wanted, ids.iter().map(|id| &**id)));
        }
    }
    let mut notes = Vec::new();
    let kind = vehicle_type(&layouts, choice.vehicle_type.as_deref(), &mut notes)?;
    let kind = kind.as_deref();

    let all_nodes = || layouts.iter().flat_map(|it| &it.nodes);
    let all_edges = || layouts.iter().flat_map(|it| &it.edges);
    let nodes: Vec<&Node> = all_nodes().filter(|node| admits(&node.properties, kind)).collect();
    let mut ids = BTreeSet::new();
    if let Some(node) = nodes.iter().find(|node| !ids.insert(&node.node_id)) {
        let hint = if layouts.len() > 1 { "; if the layouts are alternatives, choose one with --layout" } else { "" };
        return Err(format!("node `{}` is listed twice{hint}", shorten(&node.node_id.0)));
    }
    let joins_two = |it: &&Edge| {
        it.start_node_id != it.end_node_id && ids.contains(&it.start_node_id) && ids.contains(&it.end_node_id)
    };
    let edges: Vec<&Edge> = all_edges().filter(joins_two).filter(|edge| admits(&edge.properties, kind)).collect();
    let Some(first) = edges.first() else {
        return Err("no edge joins two nodes, so no vehicle could drive in this layout".into());
    };

    let maps: BTreeSet<&Id> = nodes.iter().filter_map(|it| it.map_id.as_ref()).filter(|it| !it.0.is_empty()).collect();

    let counts = [
        (all_nodes().count() - nodes.len(), "Nodes left out, as they are for other vehicle types"),
        (all_edges().count() - edges.len(), "Edges left out, as they are for other types or layouts, or are loops"),
    ];
    notes.extend(counts.iter().filter(|(count, _)| *count > 0).map(|(count, words)| format!("{words}: {count}\n")));
    if maps.len() > 1 {
        let names = maps.iter().map(|id| shorten(&id.0)).collect::<Vec<_>>().join("`, `");
        notes.push(format!("Each location has its own `map`, as the nodes lie on several: `{names}` (see --layout)\n"));
    }

    // A plant needs a vehicle, and LIF names none.
    let map = maps.first().filter(|_| maps.len() == 1).map(|id| id.0.clone());
    let vehicle = VehicleSpec {
        vda5050: Some(VdaSpec::plain("uagv/v2/manufacturer/serial-number".into(), map)),
        ..VehicleSpec::plain("vehicle-1".into(), first.start_node_id.0.as_str().into())
    };
    let (mut dropped, mut stations) = (Dropped::default(), BTreeMap::<&Id, Vec<&Station>>::new());
    for station in layouts.iter().flat_map(|it| &it.stations) {
        station.interaction_node_ids.iter().for_each(|node| stations.entry(node).or_default().push(station));
    }
    let mut described = |node: &Node| {
        let map = node.map_id.as_ref().filter(|id| maps.len() > 1 && !id.0.is_empty()).map(|id| id.0.as_str().into());
        let served = stations.get(&node.node_id).map_or(&[][..], Vec::as_slice);
        LocationSpec {
            vda5050: dropped.node(of_type(&node.properties, kind).next(), map, served),
            ..location(node, kind)
        }
    };
    let plant = PlantSpec {
        name: plant_name(file_stem),
        locations: nodes.iter().map(|node| described(node)).collect(),
        paths: edges.iter().map(|edge| path(edge, of_type(&edge.properties, kind).next(), &mut dropped)).collect(),
        vehicles: vec![vehicle],
        ..PlantSpec::default()
    };
    notes.extend(dropped.notes());
    Ok(Import { plant, preface: preface(&layouts, &ids), report: notes.concat() })
}

fn read(text: &str) -> Result<Vec<Layout>, String> {
    let mut json = serde_json::Deserializer::from_str(text);
    let document: Document =
        serde_path_to_error::deserialize(&mut json).map_err(|cause| match cause.inner().is_data() {
            true => format!("this is no LIF layout: {cause}"),
            false => format!("this is no valid JSON: {}", cause.inner()),
        })?;
    json.end().map_err(|cause| format!("this is no valid JSON: {cause}"))?;
    let layouts = Some(document.into_layouts()).filter(|layouts| !layouts.is_empty());
    layouts.ok_or_else(|| "this JSON has no `layouts`, so it is no LIF file".into())
}

fn check_references(layouts: &[Layout]) -> Result<(), String> {
    let nodes: BTreeSet<&str> = layouts.iter().flat_map(|it| &it.nodes).map(|node| &*node.node_id.0).collect();
    let check = |kind: &str, id: &Id, node: &Id| match nodes.contains(&*node.0) {
        true => Ok(()),
        false => Err(format!("{kind} `{}`: {}", shorten(&id.0), unknown("node", &node.0, nodes.iter().copied()))),
    };
    for edge in layouts.iter().flat_map(|it| &it.edges) {
        check("edge", &edge.edge_id, &edge.start_node_id)?;
        check("edge", &edge.edge_id, &edge.end_node_id)?;
    }
    for station in layouts.iter().flat_map(|it| &it.stations) {
        station.interaction_node_ids.iter().try_for_each(|node| check("station", &station.station_id, node))?;
    }
    Ok(())
}

/// All of a plant's vehicles share its paths, so those of one type are taken: the one with the most edges.
fn vehicle_type(layouts: &[Layout], wanted: Option<&str>, notes: &mut Vec<String>) -> Result<Option<String>, String> {
    let mut edge_counts = BTreeMap::<String, usize>::new();
    for layout in layouts {
        let of_nodes = layout.nodes.iter().flat_map(|it| &it.properties).map(|it| (it, 0));
        for (properties, edges) in of_nodes.chain(layout.edges.iter().flat_map(|it| &it.properties).map(|it| (it, 1))) {
            properties.vehicle_types().for_each(|kind| *edge_counts.entry(kind).or_default() += edges);
        }
    }
    match wanted {
        Some(kind) if edge_counts.contains_key(kind) => Ok(Some(kind.into())),
        Some(kind) => Err(unknown("vehicle type", kind, edge_counts.keys().map(|it| &**it))),
        None => {
            let Some((commonest, _)) = edge_counts.iter().rev().max_by_key(|(_, count)| **count) else {
                return Ok(None);
            };
            let others: Vec<String> = edge_counts.keys().filter(|it| *it != commonest).map(|it| shorten(it)).collect();
            if !others.is_empty() {
                let (taken, others) = (shorten(commonest), others.join("`, `"));
                notes.push(format!("Took the ways of `{taken}`; --vehicle-type can choose `{others}` instead\n"));
            }
            Ok(Some(commonest.clone()))
        }
    }
}

/// Properties that name no type hold for all.
fn of_type<'a>(properties: &'a [Properties], kind: Option<&'a str>) -> impl Iterator<Item = &'a Properties> {
    let holds = move |it: &&Properties| {
        it.vehicle_types().next().is_none() || it.vehicle_types().any(|named| Some(&*named) == kind)
    };
    properties.iter().filter(holds)
}

fn admits(properties: &[Properties], kind: Option<&str>) -> bool {
    properties.is_empty() || of_type(properties, kind).next().is_some()
}

fn location(node: &Node, kind: Option<&str>) -> LocationSpec {
    let mut actions = of_type(&node.properties, kind).flat_map(|it| it.actions.iter().chain(&it.required_actions));
    let charges = actions.any(|action| action.action_type.trim().eq_ignore_ascii_case("startCharging"));
    let [x, y] = node.node_position.point();
    LocationSpec {
        id: node.node_id.0.as_str().into(),
        x: Some(x),
        y: Some(y),
        chargers: charges.into(),
        ..LocationSpec::default()
    }
}

/// Each direction has an edge id of its own, which the vehicles know it by.
fn path(edge: &Edge, properties: Option<&Properties>, dropped: &mut Dropped) -> PathSpec {
    let curve = properties.and_then(|it| Some(&it.trajectory.as_ref()?.control_points));
    let of_line = properties.and_then(|it| Some(it.physical_line_guided_property.as_ref()?.length?.0));
    let length = curve.filter(|points| points.len() > 2).map(|points| {
        let polygon: f64 = points.windows(2).map(|pair| straight(pair[0].point(), pair[1].point())).sum();
        (polygon * 1000.0).round() / 1000.0
    });
    let [id, from, to] = [&edge.edge_id, &edge.start_node_id, &edge.end_node_id].map(|id| id.0.as_str().into());
    let vda5050 = properties.map(|it| dropped.edge(it)).unwrap_or_default();
    PathSpec { id: Some(id), from, to, length: length.or(of_line), one_way: true, closed: false, vda5050 }
}

/// Locations keep the nodes' ids, which the vehicles know them by, so stations are only a legend.
fn preface(layouts: &[Layout], imported: &BTreeSet<&Id>) -> String {
    let mut text = "# The vehicle is a placeholder: put yours in its place.\n".to_owned();
    for station in layouts.iter().flat_map(|it| &it.stations) {
        let nodes = station.interaction_node_ids.iter().filter(|id| imported.contains(id));
        let nodes: Vec<String> = nodes.map(|id| shorten(&id.0)).collect();
        if !nodes.is_empty() {
            text += &format!("# Station {} is served at {}.\n", shorten(&station.station_id.0), nodes.join(" or "));
        }
    }
    text + "\n"
}
