"""Small invented files of one building site, in the forms that users bring."""

from pathlib import Path

from helmert_plugin.formats.saved import load_transformation

FOLDER = Path(__file__).parent / "samples" / "control"
P1 = (1000, 5000)  # in the site's frame
P1_IN_UTM = (430000, 5290000)
P1_IN_DEGREES = (149.57458003, -33.42553141)
# X is north. The site's origin lies at 567000 east and 484000 north in Poland's EPSG:2180.
X_NORTH_PAIRS = """id,X1,Y1,X2,Y2
a,0,0,484000.01,567000.00
b,100,0,484099.99,567000.01
c,100,80,484100.01,567080.00
d,0,80,483999.99,567080.01
e,40,30,484040.00,567029.99
"""


def fitted(run_algorithm, *files, **parameters):
    """The transformation and the run's outcome, from one file or two lists. A bare name is one of the samples."""
    names = ["CONTROL_FILE"] if len(files) == 1 else ["SOURCE_FILE", "TARGET_FILE"]
    paths = {name: FOLDER / file for name, file in zip(names, files)}
    algorithm = "fitfile" if len(files) == 1 else "fitlists"
    outcome = run_algorithm(algorithm, paths, TRANSFORMATION="TEMPORARY_OUTPUT", **parameters)
    return load_transformation(outcome["TRANSFORMATION"]), outcome
