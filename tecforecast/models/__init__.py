"""The forecast models: pure functions over time x location arrays. A station is one column, and the map is 208.

The method of Stankov, Kutiev, Jakowski and Wehrenpfennig ("the paper"), by its sections:

    2.3        geomagnetic       Kph, Km and the geomagnetic function G
    3.1, 3.2   median            the monthly median, its extrapolation and its adjustment
    3.2, 3.3   autocorrelation   the correlation functions, and the systems for the weights
    3.3        stankov           the forecast of the next 24 hours

The other models are `adaptive` and the `baselines`. `runner` lists all models and runs them.
"""
