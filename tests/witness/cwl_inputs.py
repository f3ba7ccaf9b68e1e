"""The input files of a witness workflow, and their entries in its job file."""

from itertools import count


class Inputs:
    """Writes files with unique base names, which start with `in`, into `folder/inputs`."""

    def __init__(self, random, folder):
        self.random, self.folder, self.numbers = random, folder, count()

    def make(self, kind, size):
        """Return the job file's entry for a new input."""
        match kind:
            case "file":
                return self._file()
            case "indexed":
                primary = self._file()
                return primary | {"secondaryFiles": [self._write(primary["path"] + ".idx")]}
            case "files":
                return [self._file() for _ in range(size)]
            case "record":
                return {"a": self._file(), "b": self._file()}
            case "directory" | "listed":
                top = f"inputs/folder{next(self.numbers)}"
                for below in ["", "", "/sub", "/sub/low"][: self.random.randint(2, 4)]:
                    self._file(top + below)
                return {"class": "Directory", "path": top}
        return self.constant(kind)

    def constant(self, kind):
        """Return a parameter's value, from few enough that some are equal."""
        values = {"int": range(4), "string": ["fast", "slow"], "boolean": [True, False]}
        return self.random.choice(values[kind])

    def _file(self, parent="inputs"):
        return self._write(f"{parent}/in{next(self.numbers)}.txt")

    def _write(self, path):
        file = self.folder / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(self.random.choices([f"from {file.name}\n", "twin\n", ""], [7, 2, 1])[0])
        return {"class": "File", "path": path}
