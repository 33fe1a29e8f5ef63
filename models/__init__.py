"""The bundled models, written against the public interface alone. `dj.load(name)` calls a module's `build`."""
