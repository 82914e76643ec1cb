"""An import-linter contract: a package is used through what its __init__.py exports."""

from importlinter import Contract, ContractCheck, fields, output


class ExportsOnly(Contract):
    packages = fields.SetField(subfield=fields.StringField())
    also_public = fields.SetField(subfield=fields.StringField())  # packages that may be imported from anywhere

    def check(self, graph, verbose):
        packages = {name for pattern in self.packages for name in graph.find_matching_modules(pattern)}
        breaches = sorted(
            f"{importer} imports {module}; import from {package}, and export the name there"
            for package in packages
            for module in graph.find_descendants(package) - self.also_public
            for importer in graph.find_modules_that_directly_import(module)
            if not f"{importer}.".startswith(f"{package}.")
        )
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)
