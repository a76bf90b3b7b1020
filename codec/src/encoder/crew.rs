//! Deciding the GOBs of a picture on several threads.
//!
//! The threads last as long as the encoder, so they cannot borrow the caller's pictures and work
//! on copies instead. That costs a few microseconds, and no picture needs an allocation.

use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, RwLock, TryLockError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::Reference;
use super::effort::Effort;
use super::gob::GobPlan;
use super::scene::Scene;
use super::terms::Terms;
use crate::dsp::SimdLevel;
use crate::picture::Picture;

const POISONED: &str = "an encoder thread panicked";

/// How long a thread polls before it goes to sleep. Waking one can take as long as a GOB does.
const PATIENCE: Duration = Duration::from_micros(300);

/// A [`Scene`] that owns its parts.
#[derive(Debug)]
struct SceneCopy {
    level: SimdLevel,
    effort: Effort,
    terms: Terms,
    source: Picture,
    reference: Reference,
}

impl SceneCopy {
    fn borrow(&self) -> Scene<'_> {
        Scene {
            level: self.level,
            effort: &self.effort,
            terms: &self.terms,
            source: &self.source,
            reference: &self.reference,
        }
    }
}

#[derive(Debug)]
struct Shared {
    scene: RwLock<Option<SceneCopy>>,
    /// A plan is locked from when its GOB is claimed until it is decided.
    plans: Vec<Mutex<Box<GobPlan>>>,
    board: Mutex<Board>,
    posted: Condvar,
}

#[derive(Debug)]
struct Board {
    /// The GOBs that nobody has claimed.
    unclaimed: Range<usize>,
    dismissed: bool,
}

type Claim<'a> = (usize, MutexGuard<'a, Box<GobPlan>>);

/// Calls `attempt` until it gives something, for as long as [`PATIENCE`] lasts.
fn poll<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        let found = attempt();
        if found.is_some() || start.elapsed() > PATIENCE {
            return found;
        }
        thread::yield_now();
    }
}

impl Shared {
    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().expect(POISONED)
    }

    fn claim(&self) -> Option<Claim<'_>> {
        let mut board = self.board();
        let gob = board.unclaimed.next()?;
        Some((gob, self.plans[gob].lock().expect(POISONED)))
    }

    /// The plan of a GOB, if it is decided.
    fn finished(&self, gob: usize) -> Option<MutexGuard<'_, Box<GobPlan>>> {
        if self.board().unclaimed.contains(&gob) {
            return None;
        }
        match self.plans[gob].try_lock() {
            Err(TryLockError::WouldBlock) => None,
            result => Some(result.expect(POISONED)),
        }
    }

    /// The plan of a GOB that has been claimed, once it is decided.
    fn decided(&self, gob: usize) -> MutexGuard<'_, Box<GobPlan>> {
        poll(|| self.finished(gob)).unwrap_or_else(|| self.plans[gob].lock().expect(POISONED))
    }

    fn help(&self) {
        loop {
            while let Some((gob, mut plan)) = poll(|| self.claim()) {
                if let Some(copy) = &*self.scene.read().expect(POISONED) {
                    plan.decide(&copy.borrow(), gob);
                }
            }
            let is_idle = |board: &mut Board| board.unclaimed.is_empty() && !board.dismissed;
            let board = self.posted.wait_while(self.board(), is_idle);
            if board.expect(POISONED).dismissed {
                return;
            }
        }
    }

    fn post(&self, scene: &Scene<'_>) {
        let mut copy = self.scene.write().expect(POISONED);
        let copy = copy.get_or_insert_with(|| SceneCopy {
            level: scene.level,
            effort: *scene.effort,
            terms: scene.terms.clone(),
            source: scene.source.clone(),
            reference: scene.reference.clone(),
        });
        copy.terms.clone_from(scene.terms);
        copy.source.clone_from(scene.source);
        copy.reference.clone_from(scene.reference);
    }
}

/// The calling thread and its helpers.
#[derive(Debug)]
pub(super) struct Crew {
    shared: Arc<Shared>,
    helpers: Vec<JoinHandle<()>>,
    gobs: usize,
}

impl Crew {
    /// A crew of at most `threads`. It does with fewer if the system refuses some.
    pub fn new(threads: usize, gobs: usize) -> Self {
        let plans = if threads > 1 { gobs } else { 1 };
        let shared = Arc::new(Shared {
            scene: RwLock::new(None),
            plans: (0..plans).map(|_| Mutex::new(GobPlan::new())).collect(),
            board: Mutex::new(Board { unclaimed: 0..0, dismissed: false }),
            posted: Condvar::new(),
        });
        let spawn = |_| {
            let shared = Arc::clone(&shared);
            let builder = thread::Builder::new().name("rescu-encode".into());
            builder.spawn(move || shared.help()).ok()
        };
        let helpers = (1..threads.min(gobs)).filter_map(spawn).collect();
        Self { shared, helpers, gobs }
    }

    /// Decides every GOB, and hands the plans to `take` in order.
    pub fn decide(&mut self, scene: &Scene<'_>, mut take: impl FnMut(usize, &GobPlan)) {
        let shared = &*self.shared;
        if self.helpers.is_empty() {
            let mut plan = shared.plans[0].lock().expect(POISONED);
            for gob in 0..self.gobs {
                plan.decide(scene, gob);
                take(gob, &plan);
            }
            return;
        }
        shared.post(scene);
        shared.board().unclaimed = 0..self.gobs;
        shared.posted.notify_all();
        // Taking a plan is work for this thread alone, so it comes first, while the helpers decide.
        for gob in 0..self.gobs {
            let plan = loop {
                if let Some(plan) = shared.finished(gob) {
                    break plan;
                }
                match shared.claim() {
                    Some((other, mut plan)) => plan.decide(scene, other),
                    None => break shared.decided(gob),
                }
            };
            take(gob, &plan);
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        if let Ok(mut board) = self.shared.board.lock() {
            board.dismissed = true;
        }
        self.shared.posted.notify_all();
        for helper in self.helpers.drain(..) {
            // A helper's panic has already been passed on, through the plan that it held.
            let _ = helper.join();
        }
    }
}
