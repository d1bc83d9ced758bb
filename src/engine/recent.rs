//! A memory of the latest names, which forgets the oldest when it is full.

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::model::Name;

#[derive(Clone, Debug)]
pub(super) struct Recent<V, const MOST: usize> {
    oldest_first: VecDeque<Name>,
    values: HashMap<Name, V>,
}

impl<V, const MOST: usize> Default for Recent<V, MOST> {
    fn default() -> Self {
        Recent { oldest_first: VecDeque::new(), values: HashMap::new() }
    }
}

impl<V, const MOST: usize> Recent<V, MOST> {
    pub fn get(&self, name: &str) -> Option<&V> {
        self.values.get(name)
    }

    pub fn insert(&mut self, name: Name, value: V) {
        if self.values.insert(name.clone(), value).is_some() {
            return;
        }
        if self.oldest_first.len() == MOST
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.values.remove(&oldest);
        }
        self.oldest_first.push_back(name);
    }
}

impl<V: Serialize, const MOST: usize> Serialize for Recent<V, MOST> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.oldest_first.iter().map(|name| (name, self.values.get(name))))
    }
}

impl<'de, V: Deserialize<'de>, const MOST: usize> Deserialize<'de> for Recent<V, MOST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut recent = Recent::default();
        for (name, value) in Vec::<(Name, V)>::deserialize(deserializer)? {
            recent.insert(name, value);
        }
        Ok(recent)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forgets_the_oldest_also_after_being_stored() {
        let mut recent = Recent::<u8, 2>::default();
        recent.insert("b".into(), 1);
        recent.insert("a".into(), 2);
        let mut recent: Recent<u8, 2> = serde_json::from_str(&serde_json::to_string(&recent).unwrap()).unwrap();
        recent.insert("c".into(), 3);
        assert_eq!([recent.get("a"), recent.get("b"), recent.get("c")], [Some(&2), None, Some(&3)]);
    }
}
