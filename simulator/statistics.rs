//! Means of replications, with their 95% confidence intervals.

use serde::Serialize;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Estimate {
    pub mean: f64,
    /// Half the interval's width. One replication gives none.
    pub ci95: Option<f64>,
}

impl Estimate {
    pub fn of(samples: &[f64]) -> Estimate {
        let count = samples.len() as f64;
        let mean = samples.iter().sum::<f64>() / count;
        let ci95 = (samples.len() > 1).then(|| {
            let variance = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
            student_t(samples.len() - 1) * (variance / count).sqrt()
        });
        Estimate { mean, ci95 }
    }

    pub fn excludes_zero(self) -> bool {
        self.ci95.is_some_and(|half| self.mean.abs() > half)
    }
}

/// The 97.5% quantile of Student's t.
fn student_t(degrees_of_freedom: usize) -> f64 {
    const FEW: [f64; 9] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];
    const Z: f64 = 1.959_964;
    // From ten degrees on, the Cornish-Fisher expansion is as exact as the table.
    FEW.get(degrees_of_freedom - 1).copied().unwrap_or_else(|| {
        let n = degrees_of_freedom as f64;
        Z + (Z.powi(3) + Z) / (4.0 * n)
            + (5.0 * Z.powi(5) + 16.0 * Z.powi(3) + 3.0 * Z) / (96.0 * n.powi(2))
            + (3.0 * Z.powi(7) + 19.0 * Z.powi(5) + 17.0 * Z.powi(3) - 15.0 * Z) / (384.0 * n.powi(3))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_published_table() {
        for (degrees, quantile) in [(1, 12.706), (10, 2.228), (19, 2.093), (30, 2.042), (120, 1.980)] {
            assert!((student_t(degrees) - quantile).abs() < 0.001, "{degrees}");
        }
    }

    #[test]
    fn an_interval_needs_two_samples() {
        assert_eq!(Estimate::of(&[3.0]).ci95, None);
        let estimate = Estimate::of(&[1.0, 2.0, 3.0]);
        assert_eq!(estimate.mean, 2.0);
        assert!((estimate.ci95.unwrap() - 4.303 / 3f64.sqrt()).abs() < 1e-9);
    }
}
