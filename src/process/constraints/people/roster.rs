//! Who can fill an operation's posts at an instant, and when their shifts let it go on.

use crate::model::{Amount, Hours, MachineIx, Post, ResourceIx, Span, Time};
use crate::process::{Effort, State, TaskView};

/// So many beginnings and ends of shifts are looked through.
const MOST_CHANGES: usize = 512;

/// What a task asks of people on one machine.
#[derive(Clone, Copy)]
pub(super) struct Duty<'a> {
    pub state: &'a State,
    pub posts: &'a [Post],
    pub hours: Option<&'a Hours>,
    /// Otherwise it must fit, and runs on into its machine's break if it is late.
    pub pauses: bool,
}

type Staff = Vec<(ResourceIx, Amount)>;

fn amount_of(staff: &[(ResourceIx, Amount)], person: ResourceIx) -> Amount {
    staff.iter().filter(|it| it.0 == person).map(|it| it.1).sum()
}

impl<'a> Duty<'a> {
    /// None if it asks nothing.
    #[inline]
    pub fn of(state: &'a State, task: TaskView<'a>, machine: MachineIx) -> Option<Duty<'a>> {
        (!task.step.posts.is_empty()).then(|| Duty::regardless(state, task, machine))
    }

    pub fn regardless(state: &'a State, task: TaskView<'a>, machine: MachineIx) -> Duty<'a> {
        let (hours, pauses) = (state.stations[machine].hours.as_ref(), state.pauses_over_breaks(task, machine));
        Duty { state, posts: &task.step.posts, hours, pauses }
    }

    /// Of asking about it once, in units of a budget.
    pub fn cost(&self) -> u64 {
        self.posts.iter().map(|post| 16 + self.state.plant.roles[post.role].members.len() as u64).sum()
    }

    fn is_on_shift(&self, person: ResourceIx, instant: Time) -> bool {
        self.state.plant.resources[person].hours.as_ref().is_none_or(|hours| hours.stretch(instant).0)
    }

    pub fn is_machine_open(&self, instant: Time) -> bool {
        !self.pauses || self.hours.is_none_or(|hours| hours.stretch(instant).0)
    }

    /// Of those on shift. Those that it has already come first.
    pub fn staff(
        &self,
        instant: Time,
        is_setting_up: bool,
        own: &[(ResourceIx, Amount)],
        in_use: &dyn Fn(ResourceIx) -> Amount,
    ) -> Option<Staff> {
        self.staff_at(Some(instant), is_setting_up, own, in_use)
    }

    /// Whether too many are marked down for any shift to do.
    fn is_hopeless(&self, is_setting_up: bool) -> bool {
        self.staff_at(None, is_setting_up, &[], &|_| Amount::ZERO).is_none()
    }

    /// Each post gets a turn at choosing first, should the others leave it nobody. Without an instant, all are on shift.
    fn staff_at(
        &self,
        instant: Option<Time>,
        is_setting_up: bool,
        own: &[(ResourceIx, Amount)],
        in_use: &dyn Fn(ResourceIx) -> Amount,
    ) -> Option<Staff> {
        let plant = &self.state.plant;
        let fill = |mut staff: Staff, post: &Post| {
            let (members, mut wanted) = (&plant.roles[post.role].members, post.amount);
            let is_own = |person: &&ResourceIx| own.iter().any(|it| it.0 == **person);
            for &person in members.iter().filter(is_own).chain(members.iter().filter(|it| !is_own(it))) {
                let free = plant.resources[person].capacity + amount_of(own, person)
                    - in_use(person)
                    - amount_of(&staff, person);
                // Only the last share of a post may be part of a person.
                let taken = if free >= wanted { wanted } else { Amount(free.0 / Amount::ONE.0 * Amount::ONE.0) };
                if taken > Amount::ZERO
                    && self.state.outage(person).is_none()
                    && instant.is_none_or(|instant| self.is_on_shift(person, instant))
                {
                    staff.push((person, taken));
                    wanted = wanted - taken;
                }
                if wanted == Amount::ZERO {
                    return Some(staff);
                }
            }
            None
        };
        let in_turn = |first: usize| self.posts[first..].iter().chain(&self.posts[..first]);
        let with_first =
            |first| in_turn(first).filter(|it| is_setting_up || !it.is_for_setup).try_fold(Vec::new(), fill);
        (0..self.posts.len().max(1)).find_map(with_first)
    }

    /// When a shift of the machine or of anyone who could attend next begins or ends.
    pub fn next_change(&self, instant: Time) -> Option<Time> {
        let plant = &self.state.plant;
        let shifts = self.posts.iter().flat_map(|post| &plant.roles[post.role].shifts);
        let calendars =
            shifts.filter_map(|members| plant.resources[*members.first()?].hours.as_ref()).chain(self.hours);
        calendars.map(|hours| hours.stretch(instant).1).min().filter(|&change| change != Time::NEVER)
    }

    /// Whether it could go on if nobody had other work.
    fn is_covered(&self, instant: Time, is_setting_up: bool) -> bool {
        self.is_machine_open(instant) && self.staff(instant, is_setting_up, &[], &|_| Amount::ZERO).is_some()
    }

    /// When it has come from so much setup and work to so much. It pauses whenever it is not covered.
    fn reaches(&self, mut instant: Time, mut worked: Span, setup: Span, target: Span) -> Time {
        for _ in 0..MOST_CHANGES {
            if worked >= target {
                break;
            }
            let change = self.next_change(instant);
            if self.is_covered(instant, worked < setup) {
                let stage = if worked < setup { setup } else { target } - worked;
                let step = change.map_or(stage, |change| stage.min(change - instant));
                (instant, worked) = (instant + step, worked + step);
            } else {
                let Some(change) = change.filter(|_| !self.is_hopeless(worked < setup)) else {
                    return instant + Span::LONGEST;
                };
                instant = change;
            }
        }
        instant + (target - worked).max(Span::ZERO)
    }

    /// The pauses of a run from `since`, which has got so far by `now`. Those on the way to a bound that it has passed stay.
    pub fn breaks(&self, since: Time, now: Time, worked: Span, effort: &Effort) -> [Span; 3] {
        let Effort { setup, work, breaks, .. } = *effort;
        let (mut instant, mut reached) = (now, worked);
        [(work.low, breaks[0]), (work.midpoint(), breaks[1]), (work.high, breaks[2])].map(|(work, before)| {
            if setup + work < worked {
                return before;
            }
            (instant, reached) = (self.reaches(instant, reached, setup, setup + work), setup + work);
            (instant - since - setup - work).clamp(Span::ZERO, Span::LONGEST)
        })
    }

    /// Whether the shifts let it start then: work that must fit has its people to its end.
    pub fn is_covered_from(&self, from: Time, effort: &Effort) -> bool {
        let (unbroken, end) = (Duty { pauses: true, ..*self }, from + effort.setup + effort.work.high);
        let changes = std::iter::successors(Some(from), |&instant| self.next_change(instant)).take(MOST_CHANGES);
        self.pauses
            || changes.take_while(|&instant| instant < end).all(|it| unbroken.is_covered(it, it < from + effort.setup))
    }

    pub fn is_chance(&self, instant: Time, effort: &Effort) -> bool {
        Duty { pauses: true, ..*self }.is_covered(instant, effort.setup > Span::ZERO)
            && self.is_covered_from(instant, effort)
    }

    /// The next change of shift after this instant at which it could start, if nobody had other work.
    pub fn next_chance(&self, instant: Time, effort: &Effort) -> Option<Time> {
        let first = self.next_change(instant).filter(|_| !self.is_hopeless(effort.setup > Span::ZERO));
        let changes = std::iter::successors(first, |&instant| self.next_change(instant));
        changes.take(MOST_CHANGES).find(|&instant| self.is_chance(instant, effort))
    }
}
