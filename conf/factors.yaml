# What a report says of an axis that a built-in design or method takes.
n: Number of rows in a data set
p: Number of candidate variables
s: Number of true variables
rho: Strength of the correlation among the variables, as each design defines it
snr: Signal-to-noise ratio, on the scale that snr_scale names
snr_scale: With variance, snr is the signal's variance over the noise's; with amplitude, the root of that
effect: Size of the true coefficients
family: Kind of response
background: Share of the noise that comes from small effects on all variables
true_products: Number of true variables that are products of two others
level: The nominal rate, which is the error rate that a method is to hold
correction: Correction for multiple testing
c0: AcSel perturbs together the variables that are correlated at least this much
selector: The method that is run on each perturbed or resampled data set
cv_style: Whether the Lasso is cross-validated in the usual way, or as the R package quadrupen does
floor: The smallest penalty tried, as a share of the largest
screen_alpha_factor: The screen's penalty, as a multiple of the tuned one
scheme: How the rows are shared among screening, tuning and testing
cleaning_share: Share of the rows that is kept for the tests
quantile: Whether the test statistics are referred to the normal law or to Student's t
allow_empty_model: Whether tuning may choose the model without variables
match_folds_by_size: Whether leave-one-out compares models of one size, not of one tuning value
standardize_once: Whether the columns are scaled once on all rows, not anew for each fit
filtered: The chance that the screen removes a null variable
