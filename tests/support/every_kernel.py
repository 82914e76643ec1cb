"""Small studies that between them call every kernel. As a program, it prints what `edaemon compile` missed."""

import importlib
import pkgutil
import tempfile

import edaemon
from edaemon.control import Policy, warm_up
from edaemon.curves.compiler import announcing, machine_code, marked
from edaemon.curves.compiler.examples import example_arguments


def marked_kernels():
    """Found by importing every module, which is not how `edaemon compile` finds them."""
    for module in pkgutil.walk_packages(edaemon.__path__, "edaemon."):
        if module.name != "edaemon.__main__":
            importlib.import_module(module.name)
    return [kernel for kernel in marked.kernels if kernel.__module__.startswith("edaemon.")]


def study():
    fleet = edaemon.load_fleet
    for name, demand in (("multifuel-valve-10", 2700), ("losses-15", 2630), ("zones-15", 2650), ("valve-3", 9999)):
        edaemon.dispatch(fleet(name), demand)
    areas = fleet("four-area-16")
    edaemon.dispatch(areas, dict(zip((area.id for area in areas.areas), (400, 200, 350, 300), strict=True)))
    edaemon.dispatch(fleet("emission-6"), 700, goal="combined")
    with tempfile.TemporaryDirectory() as folder:
        table = edaemon.merged_table(fleet("multifuel-3"), cache_dir=folder)
    table.dispatch(700)
    table.batch([700, 800])
    edaemon.schedule(fleet("ramp-10"), [5560, 5620])
    edaemon.schedule(fleet("ramp-10"), [5560, 5620], method="epso", time_limit_s=0.1)
    edaemon.schedule(fleet("ramp-valve-10"), [1036, 1406, 1110])
    edaemon.schedule(fleet("island"), [0.5, 0.9, 0.6])
    edaemon.schedule(fleet("commit-10"), [700, 750])
    warm_up(areas, Policy(switch_margin=0.01))


if __name__ == "__main__":
    with announcing(print):
        study()
    for kernel in marked_kernels():
        used = machine_code.loaded_signatures(kernel)
        if used != [machine_code.signature(example_arguments(kernel))]:
            print(marked.full_name(kernel), f"is called with {used}" if used else "is not called by any study")
