//! Linear least squares for a handful of unknowns.

/// The coefficients that best give each row's value from its terms.
pub(super) struct Solution {
    pub coefficients: Vec<f64>,
    /// The standard error of each, were the rows' errors independent.
    pub errors: Vec<f64>,
    pub rms_residual: f64,
    /// The share of the values' variance that is explained.
    pub r_squared: f64,
}

pub(super) struct Row {
    pub terms: Vec<f64>,
    pub value: f64,
}

/// `None` if the rows do not determine every coefficient. `damping` is Marquardt's: it draws
/// towards 0 what the rows barely determine.
pub(super) fn solve(rows: &[Row], damping: f64) -> Option<Solution> {
    let unknowns = rows.first()?.terms.len();
    let freedom = rows.len().checked_sub(unknowns).filter(|&spare| spare > 0)? as f64;
    let sum = |of: &dyn Fn(&Row) -> f64| rows.iter().map(of).sum::<f64>();
    let weight = |i, j| if i == j { 1.0 + damping } else { 1.0 };
    let product = |i: usize, j: usize| weight(i, j) * sum(&|row| row.terms[i] * row.terms[j]);
    let normal = |i| (0..unknowns).map(|j| product(i, j)).collect();
    let inverse = invert((0..unknowns).map(normal).collect())?;
    let moments: Vec<_> = (0..unknowns).map(|i| sum(&|row| row.terms[i] * row.value)).collect();
    let coefficients: Vec<_> = inverse.iter().map(|line| dot(line, &moments)).collect();

    let unexplained = sum(&|row| (row.value - dot(&row.terms, &coefficients)).powi(2));
    let mean = sum(&|row| row.value) / rows.len() as f64;
    Some(Solution {
        errors: (0..unknowns).map(|i| (inverse[i][i] * unexplained / freedom).sqrt()).collect(),
        rms_residual: (unexplained / rows.len() as f64).sqrt(),
        r_squared: 1.0 - unexplained / sum(&|row| (row.value - mean).powi(2)),
        coefficients,
    })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Gauss-Jordan in place, which needs no pivoting on a positive definite matrix.
fn invert(mut matrix: Vec<Vec<f64>>) -> Option<Vec<Vec<f64>>> {
    let diagonal: Vec<_> = (0..matrix.len()).map(|i| matrix[i][i]).collect();
    for (i, at_first) in diagonal.into_iter().enumerate() {
        let pivot = Some(std::mem::replace(&mut matrix[i][i], 1.0));
        let pivot = pivot.filter(|&pivot| pivot > at_first * 1e-10)?;
        let scaled: Vec<_> = matrix[i].iter().map(|value| value / pivot).collect();
        for line in &mut matrix {
            let factor = std::mem::take(&mut line[i]);
            line.iter_mut().zip(&scaled).for_each(|(value, by)| *value -= factor * by);
        }
        matrix[i] = scaled;
    }
    Some(matrix)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn a_line_through_four_points_has_the_textbook_slope_and_error() {
        let rows = [(1.0, 6.0), (2.0, 5.0), (3.0, 7.0), (4.0, 10.0)];
        let line = solve(&rows.map(|(x, value)| Row { terms: vec![1.0, x], value }), 0.0).unwrap();
        assert_relative_eq!(line.coefficients[..], [3.5, 1.4][..], epsilon = 1e-12);
        assert_relative_eq!(line.errors[1], 0.42_f64.sqrt(), epsilon = 1e-12);
        assert_relative_eq!(line.r_squared, 0.7, epsilon = 1e-12);
    }

    #[test]
    fn terms_that_cannot_be_told_apart_have_no_solution() {
        let rows = [1.0, 2.0, 3.0].map(|x| Row { terms: vec![x, 2.0 * x], value: x });
        assert!(solve(&rows, 0.0).is_none() && solve(&[], 0.0).is_none());
        let shared = solve(&rows, 1e-6).unwrap().coefficients;
        assert_relative_eq!(shared[..], [0.5, 0.25][..], epsilon = 1e-5);
    }
}
