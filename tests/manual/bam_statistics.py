"""Ten measures of a run of the BAM model, over its steps 501 to 1,000."""

import numpy as np
from scipy.stats import skew

import whatbywhat as ww


def ten_measures(unemployment, price_level, mean_wage, vacancies, output, exits, bank_failures):
    """Each argument has a row for each of the 1,000 steps, and there are 500 households."""
    late = slice(500, None)
    jobless, wage_growth = 100 * unemployment[late], mean_wage[500:] / mean_wage[499:-1] - 1
    return {
        "mean unemployment": jobless.mean(),
        "its standard deviation": jobless.std(),
        "inflation": 100 * np.mean(price_level[500:] / price_level[496:-4] - 1),
        "real wage": np.mean(mean_wage[late] / price_level[late]),
        "vacancies": vacancies[late].mean() / 5,
        "Phillips curve": np.corrcoef(jobless, wage_growth)[0, 1],
        "Beveridge curve": np.corrcoef(jobless, vacancies[late])[0, 1],
        "skewness of output": skew(output[late], axis=1).mean(),
        "exits": exits[late].mean(),
        "bank failures": bank_failures[late].mean(),
    }


def measures_of(economy):
    history = economy.run(1000, record=[ww.Panel("output", "output", kind="firms")])
    kept = history.drop_vars("minimum_wage").isel(step=slice(1, None))
    return ten_measures(**{name: values.values for name, values in kept.items()})
