"""An analysis driver as one is written for Dakota: driver.py PARAMETERS RESULTS. It knows nothing of asktell.

The model is a train of equal stirred tanks with a first-order reaction.
"""

import math
import sys

with open(sys.argv[1]) as parameters:
    count = int(parameters.readline().split()[0])
    given = {label: float(value) for value, label in (parameters.readline().split() for _ in range(count))}

rate = 4e7 * math.exp(-7000 / given["temperature"])
conversion = 1 - (1 + rate * given["volume"]) ** -given["tanks"]
cost = given["tanks"] * (5 + 2 * given["volume"] ** 0.6) + 0.3 * (given["temperature"] - 300)

with open(sys.argv[2], "w") as results:
    if given["temperature"] > 390 and given["volume"] > 15:
        results.write("FAIL runaway\n")
    else:
        results.write(f"{cost:.10e} cost\n{conversion:.10e} conversion\n")
