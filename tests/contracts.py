"""A contract for import-linter, which `pyproject.toml` names."""

from importlinter import Contract, ContractCheck, output


class OfferedNames(Contract):
    """No module imports a private module of another folder."""

    def check(self, graph, verbose):
        faults = [
            f"{importer} imports {imported}"
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if imported.startswith("dsgejax.") and "._" in imported and folder(imported) != folder(importer)
        ]
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(f"{fault}. Offer the name in that folder's __init__.py, and import it from there.")


def folder(module):
    return module.split(".")[:2]
