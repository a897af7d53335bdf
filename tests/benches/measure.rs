//! Repeated measurements, and how they are reported.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// Only shows that the benchmark runs.
    Smoke,
    Full,
}

impl Scale {
    pub fn pick<T>(self, smoke: T, full: T) -> T {
        if self == Self::Smoke { smoke } else { full }
    }
}

/// One value from each round. It prints as its median, then its least and greatest.
#[derive(Clone, Debug, Default)]
pub struct Series(pub Vec<f64>);

impl Series {
    /// Measures each subject once in every round, so that a busy moment touches all alike.
    pub fn in_turns<T>(
        rounds: usize,
        subjects: &mut [T],
        mut measure: impl FnMut(&mut T) -> f64,
    ) -> Vec<Self> {
        let mut all = vec![Self::default(); subjects.len()];
        for _ in 0..rounds {
            subjects
                .iter_mut()
                .zip(&mut all)
                .for_each(|(subject, series)| series.0.push(measure(subject)));
        }
        all
    }

    /// The ratio in each round.
    pub fn over(&self, baseline: &Self) -> Self {
        Self(self.0.iter().zip(&baseline.0).map(|(ours, theirs)| ours / theirs).collect())
    }

    fn sorted(&self) -> Vec<f64> {
        let mut values = self.0.clone();
        values.sort_by(f64::total_cmp);
        values
    }

    pub fn median(&self) -> f64 {
        self.sorted()[self.0.len() / 2]
    }

    /// Prints a row: both measurements in `unit`, and their ratio.
    pub fn compare(&self, what: &str, baseline: &Self, unit: &str) {
        println!("{what}: {self} against {baseline} {unit}; ratio {}", self.over(baseline));
    }
}

impl fmt::Display for Series {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (values, median) = (self.sorted(), self.median());
        // About three digits that matter.
        let places = (2.0 - median.abs().max(1e-6).log10().floor()).max(0.0) as usize;
        write!(
            f,
            "{median:.places$} ({:.places$} to {:.places$})",
            values[0],
            values[values.len() - 1]
        )
    }
}
