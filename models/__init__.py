"""The bundled models, written against the public interface alone. `dj.load(name)` calls the `build` of one.

A paper has a folder: `_model.py` holds its equations and priors, `_data.py` the recipe for its observables,
`_tables.py` its published numbers, and `_exhibits.py` the list of what `dj.replicate` makes of them. `_shared/` holds
what several papers use. A model with bundled data is one file.
"""
