"""Small invented files of one building site, in the forms that users bring."""

from pathlib import Path

from helmert_plugin.formats.saved import load_transformation

FOLDER = Path(__file__).parent / "samples" / "control"
P1 = (1000, 5000)  # in the site's frame
P1_IN_UTM = (430000, 5290000)
P1_IN_DEGREES = (149.57458003, -33.42553141)


def fitted(run_algorithm, *files, **parameters):
    """The transformation and the run's outcome, from one file or two lists. A bare name is one of the samples."""
    names = ["CONTROL_FILE"] if len(files) == 1 else ["SOURCE_FILE", "TARGET_FILE"]
    paths = {name: FOLDER / file for name, file in zip(names, files)}
    algorithm = "fitfile" if len(files) == 1 else "fitlists"
    outcome = run_algorithm(algorithm, paths, TRANSFORMATION="TEMPORARY_OUTPUT", **parameters)
    return load_transformation(outcome["TRANSFORMATION"]), outcome
