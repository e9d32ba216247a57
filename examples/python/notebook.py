"""A verdict and a forecast from a list of failure times. No service is needed."""

import stopline

hours = [1.2, 2.0, 3.5, 4.1, 6.8, 9.0, 13.5, 19.0, 27.5, 41.0, 66.0]

analysis = stopline.analyze(hours, objective=0.1, end=90, component="checkout")
print(analysis)

forecast = analysis["checkout"].forecast
print(f"The rate is now about {forecast.rate.estimate:.2g} an hour, and at most {forecast.rate.high:.2g}.")
