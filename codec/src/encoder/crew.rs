//! Deciding the GOBs of a picture on several threads.
//!
//! The threads last as long as the encoder, so they cannot borrow the caller's pictures and work
//! on copies instead. That costs a few microseconds, and no picture needs an allocation.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, RwLock};
use std::thread::{self, JoinHandle};

use super::Reference;
use super::effort::Effort;
use super::gob::GobPlan;
use super::scene::Scene;
use super::terms::Terms;
use crate::dsp::SimdLevel;
use crate::picture::Picture;

const POISONED: &str = "an encoder thread panicked";

/// A [`Scene`] that owns its parts.
#[derive(Debug)]
struct SceneCopy {
    level: SimdLevel,
    effort: Effort,
    terms: Terms,
    source: Picture,
    reference: Reference,
}

#[derive(Debug)]
struct Shared {
    scene: RwLock<Option<SceneCopy>>,
    /// A plan is locked from when its GOB is claimed until it is decided.
    plans: Vec<Mutex<Box<GobPlan>>>,
    /// The next GOB to claim; `None` tells the helpers to end.
    next: Mutex<Option<usize>>,
    posted: Condvar,
}

type Claim<'a> = (usize, MutexGuard<'a, Box<GobPlan>>);

impl Shared {
    fn claim(&self, next: &mut Option<usize>) -> Option<Claim<'_>> {
        let gob = (*next)?;
        let plan = self.plans.get(gob)?.lock().expect(POISONED);
        *next = Some(gob + 1);
        Some((gob, plan))
    }

    fn help(&self) {
        let mut next = self.next.lock().expect(POISONED);
        while next.is_some() {
            let Some((gob, mut plan)) = self.claim(&mut next) else {
                next = self.posted.wait(next).expect(POISONED);
                continue;
            };
            drop(next);
            if let Some(copy) = &*self.scene.read().expect(POISONED) {
                let scene = Scene {
                    level: copy.level,
                    effort: &copy.effort,
                    terms: &copy.terms,
                    source: &copy.source,
                    reference: &copy.reference,
                };
                plan.decide(&scene, gob);
            }
            drop(plan);
            next = self.next.lock().expect(POISONED);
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
            next: Mutex::new(Some(plans)),
            posted: Condvar::new(),
        });
        let spawn = |_| {
            let shared = Arc::clone(&shared);
            let builder = thread::Builder::new().name("rescu-encode".into());
            builder.spawn(move || shared.help()).ok()
        };
        let helpers = (1..threads.min(gobs)).filter_map(spawn).collect();
        Self {
            shared,
            helpers,
            gobs,
        }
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
        *shared.next.lock().expect(POISONED) = Some(0);
        shared.posted.notify_all();
        let claim = || shared.claim(&mut shared.next.lock().expect(POISONED));
        while let Some((gob, mut plan)) = claim() {
            plan.decide(scene, gob);
        }
        for (gob, plan) in shared.plans.iter().enumerate() {
            take(gob, &plan.lock().expect(POISONED));
        }
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        if let Ok(mut next) = self.shared.next.lock() {
            *next = None;
        }
        self.shared.posted.notify_all();
        for helper in self.helpers.drain(..) {
            // A helper's panic has already been passed on, through the plan that it held.
            let _ = helper.join();
        }
    }
}
