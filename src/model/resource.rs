//! Tools and people that operations share.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Amount, Fault, Hours, Name, OperationSpec, Plant, check_name, unknown};

/// A resource's position in its plant.
pub(crate) type ResourceIx = usize;
type Tools = Vec<(ResourceIx, Amount)>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
pub(crate) struct ResourceSpec {
    pub id: Name,
    /// How much of it there is. Left out, 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capacity: Option<f64>,
    /// With this or `skills`, it is a person or a team.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calendar: Option<Name>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skills: Vec<Name>,
}

#[derive(Clone, Debug)]
pub(crate) struct Resource {
    pub id: Name,
    pub capacity: Amount,
    pub hours: Option<Hours>,
    pub is_person: bool,
}

/// What `needs` can name: one resource, or all who have a skill.
#[derive(Clone, Debug)]
pub(crate) struct Role {
    pub id: Name,
    /// Those with the fewest skills come first.
    pub members: Vec<ResourceIx>,
    /// The members again, by their calendars.
    pub shifts: Vec<Vec<ResourceIx>>,
}

/// So much of a role, which anyone in it can fill and hand over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Post {
    /// A position in the plant's roles, where each resource has its own.
    pub role: usize,
    pub amount: Amount,
    pub is_for_setup: bool,
}

impl Resource {
    pub(super) fn build_all(specs: &[ResourceSpec], calendars: &BTreeMap<Name, Hours>) -> Result<Vec<Resource>, Fault> {
        let build = |(index, spec): (usize, &ResourceSpec)| {
            let place = |key: &str, cause: String| Fault::at(key, cause).inside(index).inside("resources");
            check_name("resource id", &spec.id).map_err(|cause| place("id", cause))?;
            if specs[..index].iter().any(|earlier| earlier.id == spec.id) {
                return Err(place("id", format!("resource `{}` is listed twice", spec.id)));
            }
            for skill in &spec.skills {
                check_name("skill", skill).map_err(|cause| place("skills", cause))?;
                if specs.iter().any(|other| other.id == *skill) {
                    return Err(place(
                        "skills",
                        format!("`{skill}` is a resource already; give the skill another name"),
                    ));
                }
            }
            let capacity =
                spec.capacity.map_or(Ok(Amount::ONE), Amount::of).map_err(|cause| place("capacity", cause))?;
            let hours_of = |id: &Name| {
                let unknown = || place("calendar", unknown("calendar", id, calendars.keys().map(|it| &**it)));
                calendars.get(id).cloned().ok_or_else(unknown)
            };
            let hours = spec.calendar.as_ref().map(hours_of).transpose()?;
            Ok(Resource { id: spec.id.clone(), capacity, is_person: hours.is_some() || !spec.skills.is_empty(), hours })
        };
        specs.iter().enumerate().map(build).collect()
    }
}

impl Role {
    pub(super) fn build_all(specs: &[ResourceSpec]) -> Vec<Role> {
        let mut skilled = BTreeMap::<&Name, Vec<ResourceIx>>::new();
        for (resource, spec) in specs.iter().enumerate() {
            spec.skills.iter().for_each(|skill| skilled.entry(skill).or_default().push(resource));
        }
        let role = |(id, mut members): (&Name, Vec<ResourceIx>)| {
            members.dedup();
            members.sort_by_key(|&member| specs[member].skills.len());
            let mut shifts = BTreeMap::<_, Vec<ResourceIx>>::new();
            members.iter().for_each(|&member| shifts.entry(&specs[member].calendar).or_default().push(member));
            Role { id: id.clone(), members, shifts: shifts.into_values().collect() }
        };
        specs.iter().enumerate().map(|(resource, spec)| (&spec.id, vec![resource])).chain(skilled).map(role).collect()
    }
}

impl Plant {
    pub(crate) fn resource_named(&self, id: &str) -> Option<ResourceIx> {
        self.resources.iter().position(|resource| *resource.id == *id)
    }

    /// The tools that it has for the whole run, and its posts. An amount of 0 is no need.
    pub(super) fn needs(&self, operation: &OperationSpec) -> Result<(Tools, Vec<Post>), Fault> {
        let (mut tools, mut posts) = (Vec::new(), Vec::new());
        for (key, listed) in [("needs", &operation.needs), ("setup_needs", &operation.setup_needs)] {
            for (id, &amount) in listed.iter().filter(|&(_, &amount)| amount != 0.0) {
                let is_for_setup = key == "setup_needs";
                let beside = operation.needs.get(id).copied().filter(|_| is_for_setup).unwrap_or(0.0);
                let (role, amount) =
                    self.need(id, amount, beside).map_err(|cause| Fault::at(&**id, cause).inside(key))?;
                match self.resources.get(role).is_some_and(|it| !it.is_person && !is_for_setup) {
                    true => tools.push((role, amount)),
                    false => posts.push(Post { role, amount, is_for_setup }),
                }
            }
        }
        // The role with the least choice chooses first.
        posts.sort_by_key(|post| self.roles[post.role].members.len());
        Ok((tools, posts))
    }

    fn need(&self, id: &Name, amount: f64, beside: f64) -> Result<(usize, Amount), String> {
        let kind = if self.roles.len() > self.resources.len() { "resource or skill" } else { "resource" };
        let role = self.roles.iter().position(|role| role.id == *id);
        let role = role.ok_or_else(|| unknown(kind, id, self.roles.iter().map(|it| &*it.id)))?;
        let capacity: Amount = self.roles[role].members.iter().map(|&it| self.resources[it].capacity).sum();
        match (Amount::of(amount)?, Amount::of(amount + beside)?) {
            (_, in_all) if in_all > capacity => Err(format!("it needs {in_all} of `{id}`, and there is {capacity}")),
            (amount, _) => Ok((role, amount)),
        }
    }
}
