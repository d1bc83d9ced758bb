//! Machines and vehicles that speak another protocol: a layer between the floor and the bus.
//!
//! The floor hears of work only once a device has been commanded to do it. These protocols have no receipts, so a
//! report counts as answered once the dispatcher's own assignment shows its effect.

mod plain;
mod roster;
mod sparkplug;
mod speaker;
mod vda5050;

use std::collections::VecDeque;

use dispatchd::Message;
pub use roster::first_on_sparkplug_or_topics;
use speaker::{Air, Sheet, Speaker};

use crate::failure::Failure;
use crate::floor::Floor;
use crate::referee::Rule;
use crate::scenario::Scenario;
use crate::shop::Shop;
use crate::wire::{News, Notice, Report, VehicleNews};

pub struct Dialects<'a> {
    shop: &'a Shop,
    orders: usize,
    speakers: Vec<Box<dyn Speaker + 'a>>,
    /// Both have a place for each machine, and then for each vehicle.
    members: Vec<Option<Member>>,
    sheets: Vec<Sheet>,
    air: Air,
    /// How long a message may take to have its effect. None where all arrive at once.
    delay: Option<i64>,
}

/// It says one thing at a time, or else a short breakdown could be over before it is noticed.
struct Member {
    speaker: usize,
    lines: VecDeque<Line>,
    said: Option<Said>,
    /// The last thing that it said was a breakdown.
    is_down: bool,
}

struct Line {
    words: Report,
    /// What the floor wants a receipt for.
    stands_for: Option<Report>,
}

#[derive(Clone, Copy)]
struct Said {
    first: i64,
    last: i64,
    /// A breakdown that withdraws work, or only prolongs another, needs no time to be sure of its effect.
    is_evident: bool,
}

impl<'a> Dialects<'a> {
    pub fn new(scenario: &'a Scenario, delay: Option<i64>) -> Result<Dialects<'a>, Failure> {
        let (shop, orders) = (&*scenario.shop, scenario.orders.len());
        let roster::Roster { speakers, speaker_of } = roster::read(shop)?;
        let sheets = speaker_of.iter().map(|_| Sheet::default()).collect();
        let member = |speaker| Member { speaker, lines: VecDeque::new(), said: None, is_down: false };
        let members = speaker_of.into_iter().map(|speaker| speaker.map(member)).collect();

        Ok(Dialects { shop, orders, speakers, members, sheets, air: Air::default(), delay })
    }

    /// The topics of the commands. None covers another, as a broker may deliver a message once for each.
    pub fn filters(&self) -> Vec<String> {
        let mut all: Vec<String> = self.speakers.iter().flat_map(|speaker| speaker.filters()).collect();
        all.sort();
        all.dedup();
        let is_needed = |filter: &&String| !all.iter().any(|other| other != *filter && covers(other, filter));
        all.iter().filter(is_needed).cloned().collect()
    }

    /// Takes a report that one of these devices has to make, and gives any other back.
    pub fn claim(&mut self, report: Report) -> Option<Report> {
        let position = match report {
            // A window comes from the maintenance office, not from the device.
            Report::Machine { news: News::Window(_), .. } => return Some(report),
            Report::Machine { machine, .. } => machine,
            Report::Vehicle { vehicle, .. } => self.shop.machines.len() + vehicle,
            _ => return Some(report),
        };
        let Some(member) = &mut self.members[position] else { return Some(report) };
        // A repair that is already undone goes unsaid, or else breakdowns could come faster than they are told.
        let unsaid = member.lines.iter_mut().skip(usize::from(member.said.is_some())).next_back();
        if let Some(line) = unsaid.filter(|line| is_breakdown(&report) && is_ready(&line.words)) {
            line.words = report.clone();
        }
        match as_brief_fault(&report).filter(|_| !self.speakers[member.speaker].can_refuse(position)) {
            Some([down, ready]) => member
                .lines
                .extend([Line { words: down, stands_for: Some(report) }, Line { words: ready, stands_for: None }]),
            None => member.lines.push_back(Line { words: report.clone(), stands_for: Some(report) }),
        }
        None
    }

    /// What to publish now. `unix` is the time on the devices' clocks.
    pub fn transmit(&mut self, now: i64, unix: i64, floor: &mut Floor) -> Result<Vec<Message>, Failure> {
        if self.speakers.is_empty() {
            return Ok(Vec::new());
        }
        self.air.unix = unix;
        for (member, sheet) in self.members.iter_mut().zip(&self.sheets) {
            let Some(Member { speaker, lines, said, is_down }) = member else { continue };
            let (Some(line), speaker) = (lines.front(), &mut self.speakers[*speaker]) else { continue };
            match said {
                None => {
                    speaker.say(&line.words, &mut self.air).map_err(Failure::BadInput)?;
                    *said = Some(Said { first: now, last: now, is_evident: *is_down || sheet.has_work() });
                    *is_down = is_breakdown(&line.words);
                }
                Some(said) if self.delay.is_some_and(|delay| now - said.last > delay) => {
                    speaker.repeat(&mut self.air);
                    said.last = now;
                }
                Some(_) => {}
            }
        }
        self.review(now, floor)?;
        Ok(std::mem::take(&mut self.air.messages))
    }

    /// After the broker or the daemon has been away.
    pub fn repeat(&mut self, unix: i64) {
        self.air.unix = unix;
        self.speakers.iter_mut().for_each(|speaker| speaker.repeat(&mut self.air));
    }

    /// Takes any message of the dispatcher's, and gives what is left for the driver to pass on.
    pub fn hear(
        &mut self,
        now: i64,
        unix: i64,
        message: &Message,
        floor: &mut Floor,
    ) -> Result<Option<Notice>, Failure> {
        let notice = Notice::decode_under(&self.shop.prefix, message).map_err(Failure::Finding)?;
        if self.speakers.is_empty() {
            return Ok(notice);
        }
        self.air.unix = unix;
        let left = match notice {
            Some(notice) => self.consult(now, notice, message, floor)?,
            None => {
                for speaker in &mut self.speakers {
                    speaker.hear(message, &self.sheets, &mut self.air).map_err(|cause| {
                        Rule::Command.broken(now, format!("the message on `{}` {cause}", message.topic))
                    })?;
                }
                None
            }
        };
        self.review(now, floor)?;
        Ok(left)
    }

    /// Gives the floor its receipts for the reports that have had their effect.
    pub fn settle(&mut self, now: i64, floor: &mut Floor) -> Result<(), Failure> {
        if self.speakers.is_empty() {
            return Ok(());
        }
        let delay = self.delay.filter(|_| floor.announced_orders() < self.orders).unwrap_or(0);
        for (member, sheet) in self.members.iter_mut().zip(&self.sheets) {
            let Some(Member { lines, said, .. }) = member else { continue };
            let Some(line) = lines.front() else { continue };
            // The breakdown of an idle device changes no assignment, so only time tells that none has crossed it.
            let is_sure = |said: &Said| said.is_evident || now - said.first >= delay;
            if said.take_if(|said| has_had_effect(&line.words, sheet, is_sure(said))).is_some()
                && let Some(report) = lines.pop_front().and_then(|line| line.stands_for)
            {
                floor.receipted(now, &report)?;
            }
        }
        Ok(())
    }

    pub fn has_more_to_say(&self) -> bool {
        let is_next = |member: &Member| member.said.is_none() && !member.lines.is_empty();
        !self.air.messages.is_empty() || (!self.speakers.is_empty() && self.members.iter().flatten().any(is_next))
    }

    /// When to call `transmit` again if nothing is heard before.
    pub fn next_time(&self, now: i64) -> Option<i64> {
        let first_said = self.members.iter().flatten().filter_map(|member| member.said).map(|said| said.last).min();
        let repeat_at = first_said.zip(self.delay).map(|(said, delay)| said + delay + 1);
        self.has_more_to_say().then_some(now).or(repeat_at)
    }

    /// Keeps a device's native assignment from the floor, unless it only says that there is none, or who attends it.
    fn consult(
        &mut self,
        now: i64,
        notice: Notice,
        message: &Message,
        floor: &mut Floor,
    ) -> Result<Option<Notice>, Failure> {
        let position = match &notice {
            Notice::Assignment { machine, .. } => self.shop.machine(machine).ok(),
            Notice::Route { vehicle, .. } => self.shop.vehicle(vehicle).ok().map(|it| self.shop.machines.len() + it),
            _ => None,
        };
        let Some(position) = position.filter(|&it| self.members[it].is_some()) else { return Ok(Some(notice)) };
        let sheet = &mut self.sheets[position];
        sheet.fields = serde_json::from_slice(&message.payload).unwrap_or_default();
        match notice {
            Notice::Assignment { machine, assignment: Some(assignment) } => {
                sheet.assignment = Some(assignment.clone());
                // People come and go without a command to the device.
                if floor.has_heard(&assignment.id) {
                    return Ok(Some(Notice::Assignment { machine, assignment: Some(assignment) }));
                }
            }
            Notice::Route { route, .. } => {
                floor.overhear_route(now, position - self.shop.machines.len(), &route)?;
                sheet.route = route;
            }
            cleared => {
                sheet.assignment = None;
                return Ok(Some(cleared));
            }
        }
        Ok(None)
    }

    fn review(&mut self, now: i64, floor: &mut Floor) -> Result<(), Failure> {
        for speaker in &mut self.speakers {
            speaker.review(&self.sheets, &mut self.air).map_err(|cause| Rule::Command.broken(now, cause))?;
        }
        self.air.notices.drain(..).try_for_each(|notice| floor.hear(now, &notice))
    }
}

fn has_had_effect(report: &Report, sheet: &Sheet, is_down_known: bool) -> bool {
    match report {
        Report::Machine { news: News::Finished(id) | News::Refused(id), .. }
        | Report::Vehicle { news: VehicleNews::Visited(id) | VehicleNews::Refused(id), .. } => !sheet.names(id),
        _ => !is_breakdown(report) || (is_down_known && !sheet.has_work()),
    }
}

fn is_ready(report: &Report) -> bool {
    matches!(report, Report::Machine { news: News::Ready, .. } | Report::Vehicle { news: VehicleNews::Ready, .. })
}

fn is_breakdown(report: &Report) -> bool {
    matches!(
        report,
        Report::Machine { news: News::Down { .. }, .. } | Report::Vehicle { news: VehicleNews::Down { .. }, .. }
    )
}

/// A refusal as a device with no word for it shows it.
fn as_brief_fault(report: &Report) -> Option<[Report; 2]> {
    match *report {
        Report::Machine { machine, news: News::Refused(_) } => {
            Some([News::Down { until: None }, News::Ready].map(|news| Report::Machine { machine, news }))
        }
        Report::Vehicle { vehicle, news: VehicleNews::Refused(_), spot, battery } => {
            let both = [VehicleNews::Down { until: None }, VehicleNews::Ready];
            Some(both.map(|news| Report::Vehicle { vehicle, news, spot, battery }))
        }
        _ => None,
    }
}

fn covers(filter: &str, other: &str) -> bool {
    filter.split('/').count() == other.split('/').count()
        && filter.split('/').zip(other.split('/')).all(|(level, theirs)| level == "+" || level == theirs)
}
