//! Means over seeds.

/// The mean with its 95% interval, by the normal approximation.
pub fn estimate(values: impl Iterator<Item = f64>) -> String {
    let values: Vec<f64> = values.collect();
    let (count, mean) = (values.len() as f64, values.iter().sum::<f64>() / values.len() as f64);
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    format!("{mean:+6.2} ±{:4.2}", 1.96 * (variance / count).sqrt())
}
