//! Logs and counts what an epoch has found out about certificates and durations.

use crate::engine::Changes;
use crate::stability::two_machine::News;

pub(super) fn announce(changes: &Changes) {
    for timing in &changes.timings {
        let Some(side) = timing.side() else { continue };
        metrics::counter!("dispatchd_durations_outside_total", "side" => side).increment(1);
    }
    // Where every order or every run replaces one certificate by the next, the log tells of the first only.
    let is_routine = matches!(changes.certificates[..], [News::Withdrawn { repeats: true, .. }, News::Certified(_)]);
    for news in &changes.certificates {
        let line = match news {
            News::Certified(proof) => {
                metrics::counter!("dispatchd_certificates_total", "ground" => proof.name()).increment(1);
                format!("the order of the open work is certified: {}", proof.words())
            }
            News::Withdrawn { withdrawal, .. } => {
                let cause = withdrawal.cause.name();
                metrics::counter!("dispatchd_certificates_withdrawn_total", "cause" => cause).increment(1);
                format!("the certificate is withdrawn: {}", withdrawal.summary)
            }
        };
        if is_routine {
            tracing::debug!("{line}");
        } else {
            tracing::info!("{line}");
        }
    }
}
