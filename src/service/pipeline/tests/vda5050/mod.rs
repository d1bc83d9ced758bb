//! Vehicles that speak VDA 5050, played by hand. Locations lie on a line, each named after its `x`.

mod limits;
mod orders;
mod passages;
mod reported_cases;
mod schemas;
mod states;

use super::vehicles::delivery;
use super::*;

const BATTERY: &str = "battery = { range = 1000, charge_time = '1h' }";

/// A shop, the state of each vehicle, and what has been sent to them.
struct Hall {
    shop: Shop,
    states: BTreeMap<&'static str, Value>,
    /// As `vehicle/subtopic`.
    sent: Vec<(String, Value)>,
}

fn idle_at(x: i64) -> Value {
    json!({
        "orderId": "", "orderUpdateId": 0, "lastNodeId": x.to_string(), "lastNodeSequenceId": 0, "driving": false,
        "nodeStates": [], "actionStates": [], "errors": [], "operatingMode": "AUTOMATIC",
        "agvPosition": {"x": x, "y": 0, "theta": 0, "mapId": "floor", "positionInitialized": true},
        "batteryState": {"batteryCharge": 100, "charging": false},
    })
}

fn list(array: &Value) -> Vec<Value> {
    array.as_array().unwrap().clone()
}

/// As in `0! 10!pick 20`, where `!` marks a released node.
fn outline(order: &Value) -> String {
    let words = |node: &Value| {
        let id = text(&node["nodeId"]);
        let actions: String = list(&node["actions"]).iter().map(|it| text(&it["actionType"])).collect();
        format!("{}{}{actions}", id.rsplit('.').next().unwrap(), if node["released"] == true { "!" } else { "" })
    };
    list(&order["nodes"]).iter().map(words).collect::<Vec<_>>().join(" ")
}

impl Hall {
    fn new(vehicles: &[&'static str]) -> Hall {
        Hall::with("", vehicles, "", "")
    }

    /// All begin at `0`, where the charger is, and have these further keys of their own and in `vda5050`.
    fn with(head: &str, vehicles: &[&'static str], keys: &str, bus_keys: &str) -> Hall {
        let mut toml = format!("{head}\n[[locations]]\nid = '0'\nx = 0\ny = 0\nchargers = 1\n");
        for x in [10, 20, 30] {
            toml += &format!("[[locations]]\nid = '{x}'\nx = {x}\ny = 0\n[[paths]]\nfrom = '{}'\nto = '{x}'\n", x - 10);
        }
        for id in vehicles {
            toml += &format!(
                "[[vehicles]]\nid = '{id}'\nlocation = '0'\n{keys}\n[vehicles.vda5050]\ntopic = 'uagv/v2/t/{id}'\n\
                 map = 'floor'\nparameters = {{ loadType = 'EPAL', height = 0.2 }}\n{bus_keys}\n"
            );
        }
        let mut shop = Shop::open(plant(&toml, &[]));
        shop.note(shop.dispatcher.standing_messages());
        let mut hall = Hall { shop, states: vehicles.iter().map(|&id| (id, idle_at(0))).collect(), sent: Vec::new() };
        vehicles.iter().for_each(|id| hall.say(id, json!({})));
        hall
    }

    fn collect(&mut self) {
        for message in std::mem::take(&mut self.shop.published) {
            let Some(topic) = message.topic.strip_prefix("uagv/v2/t/") else { continue };
            assert!(message.at_most_once && !message.retained);
            self.sent.push((topic.into(), serde_json::from_slice(&message.payload).unwrap()));
        }
    }

    fn pass(&mut self, seconds: i64) {
        self.collect();
        let end = self.shop.now + seconds * 1000;
        while let Some(deadline) = self.shop.dispatcher.next_deadline().filter(|&deadline| deadline <= end) {
            self.shop.now = deadline.max(self.shop.now);
            self.shop.handle(&[]).unwrap();
            self.collect();
        }
        self.shop.now = end;
    }

    /// Returns the outcomes of the receipts.
    fn publish(&mut self, topic: &str, payload: impl ToString, retained: bool) -> Vec<String> {
        let message = Message { retained, ..Message::new(format!("uagv/v2/t/{topic}"), payload.to_string()) };
        let receipts = self.shop.handle(&[message]).unwrap();
        self.pass(0);
        outcomes(&receipts)
    }

    fn change(&mut self, vehicle: &str, fields: Value) {
        let state = self.states.get_mut(vehicle).unwrap();
        fields.as_object().unwrap().iter().for_each(|(key, value)| state[key] = value.clone());
    }

    /// Sends its state with these changes.
    fn say(&mut self, vehicle: &str, fields: Value) {
        self.change(vehicle, fields);
        assert_eq!(self.publish(&format!("{vehicle}/state"), self.states[vehicle].clone(), false), [""; 0]);
    }

    fn connection(&mut self, vehicle: &str, state: &str, retained: bool) {
        let message = json!({"headerId": 0, "timestamp": instant(-9000), "connectionState": state});
        assert_eq!(self.publish(&format!("{vehicle}/connection"), message, retained), [""; 0]);
    }

    fn release(&mut self, name: &str, from: i64, to: i64) {
        self.shop.orders(&[delivery(name, from, to)]);
        self.pass(0);
    }

    fn declare_down(&mut self, vehicle: &str) {
        self.shop.vehicle(vehicle, json!({"type": "down"}));
        self.pass(0);
    }

    fn restart(&mut self) {
        self.shop.restart().unwrap();
        self.shop.dispatcher.connected(self.shop.now);
        self.pass(0);
    }

    fn orders(&self, vehicle: &str) -> Vec<Value> {
        let orders = self.sent.iter().filter(|(topic, _)| *topic == format!("{vehicle}/order"));
        orders.map(|(_, order)| order.clone()).collect()
    }

    fn order(&self, vehicle: &str) -> Value {
        self.orders(vehicle).pop().unwrap()
    }

    /// How many instant actions of this type it has been sent.
    fn asked(&self, vehicle: &str, kind: &str) -> usize {
        let topic = format!("{vehicle}/instantActions");
        self.sent.iter().filter(|(on, it)| *on == topic && it["actions"][0]["actionType"] == kind).count()
    }

    /// The vehicle takes over the last order that it was sent.
    fn accept(&mut self, vehicle: &str) {
        let order = self.order(vehicle);
        let (nodes, is_update) = (list(&order["nodes"]), order["orderUpdateId"] != 0);
        let mut actions = if is_update { list(&self.states[vehicle]["actionStates"]) } else { Vec::new() };
        let added = nodes.iter().flat_map(|node| list(&node["actions"]));
        actions.extend(added.map(|it| json!({"actionId": it["actionId"], "actionStatus": "WAITING"})));
        self.change(vehicle, json!({"orderId": order["orderId"], "orderUpdateId": order["orderUpdateId"]}));
        self.say(
            vehicle,
            json!({"nodeStates": nodes[usize::from(is_update)..], "actionStates": actions, "errors": []}),
        );
    }

    /// It gets to the end of its base, and says nothing.
    fn drive(&mut self, vehicle: &str) {
        let nodes = list(&self.states[vehicle]["nodeStates"]);
        let (base, horizon): (Vec<_>, Vec<_>) = nodes.into_iter().partition(|node| node["released"] == true);
        let end = base.last().unwrap();
        self.change(vehicle, json!({"lastNodeId": end["nodeId"], "lastNodeSequenceId": end["sequenceId"]}));
        self.change(vehicle, json!({"nodeStates": horizon, "agvPosition": end["nodePosition"]}));
    }

    /// Its waiting actions end so, and it says nothing.
    fn end_actions(&mut self, vehicle: &str, status: &str) {
        let actions = self.states.get_mut(vehicle).unwrap()["actionStates"].as_array_mut().unwrap();
        actions
            .iter_mut()
            .filter(|it| it["actionStatus"] == "WAITING")
            .for_each(|it| it["actionStatus"] = json!(status));
    }

    fn finish(&mut self, vehicle: &str) {
        self.drive(vehicle);
        self.end_actions(vehicle, "FINISHED");
        self.say(vehicle, json!({}));
    }

    fn obey(&mut self, vehicle: &str, orders: usize) {
        for _ in 0..orders {
            self.accept(vehicle);
            self.finish(vehicle);
        }
    }

    fn obey_cancel(&mut self, vehicle: &str) {
        self.end_actions(vehicle, "FAILED");
        self.say(vehicle, json!({"nodeStates": []}));
    }

    /// As the engine has it.
    fn view(&mut self, vehicle: &str) -> Value {
        list(&self.shop.view()["vehicles"]).into_iter().find(|it| it["id"] == vehicle).unwrap()
    }

    fn epochs(&self) -> u64 {
        self.shop.dispatcher.engine.epochs()
    }

    fn assert_delivered(&self, orders: &[&str]) {
        assert_eq!(self.shop.progress, Vec::from_iter(orders.iter().map(|order| format!("{order} finished"))));
        self.shop.assert_replays();
    }
}

fn between_nodes(x: f64) -> Value {
    json!({"agvPosition": {"x": x, "y": 0, "mapId": "floor"}})
}

fn error(level: &str) -> Value {
    json!({"errors": [{"errorType": "drive", "errorDescription": "motor hot", "errorLevel": level}]})
}

fn rejection(order: &Value) -> Value {
    let references = json!([
        {"referenceKey": "orderId", "referenceValue": order["orderId"]},
        {"referenceKey": "orderUpdateId", "referenceValue": order["orderUpdateId"].to_string()},
    ]);
    json!({"errors": [{"errorType": "orderError", "errorLevel": "WARNING", "errorReferences": references}]})
}
