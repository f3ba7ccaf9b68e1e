"""A walk beside DVC. A run is held to the very versions that its locks name, on disk or not."""

import copy
import hashlib
import shutil
from collections import defaultdict
from pathlib import Path

import yaml

import sgprov
from tests.walks import program
from tests.walks.workflow import EACH, PROGRAM, Walk


class DvcWalk(Walk):
    OPEN = (*Walk.OPEN, "branch", "experiment", "experiment", "freeze", "move_in_git")
    HIDDEN = (*Walk.HIDDEN, "commit", "commit", "clone")
    HABITS = ("elsewhere", "uncached", "pooled")

    def __init__(self, scratch, chance):
        super().__init__(scratch, chance)
        self.top, self.was_renamed, self.was_committed = self.folder, False, False
        self.tokens = {}  # of every content that an output has had, by its hash
        self.seen = defaultdict(set)  # the hashes that each summary was shown of each output
        self.experiments = {}  # the name of each, by its locks
        self.committed = []  # the outputs of each commit that changed a lock
        self.frozen, self.added = set(), [path for path in self.shared if chance.random() < 0.5]
        for step in self.steps[:-1]:  # the last step reads the whole folder that these write into
            if "pooled" in step.habits and Path(step.outputs[0]).suffix:
                step.outputs.append(step.outputs[0].replace("out/", "pool/in_"))
                self.steps[-1].inputs = [*dict.fromkeys([*self.steps[-1].inputs, "pool"])]
        self.git("init", "--initial-branch", "main")
        self.call("dvc", "init")
        self.build(chance)

    def inside(self, path):
        return [path]

    def new_setting(self):
        """Some only look like numbers."""
        number = next(self.numbers)
        return f"{number}.10" if number % 2 else f"v{number}"

    def environment(self):
        return {"DVC_SITE_CACHE_DIR": str(self.scratch / "site"), "CI": "1"}

    def git(self, *arguments):
        return self.call("git", *arguments)

    def _stage(self, step, up):
        def paths(own):
            own = own if step.is_for_each else self.spelled(own)
            return [up + path.replace(EACH, "${item}") for path in own]

        has_pool = any("pool/" in path for other in self.steps for path in other.outputs)
        inputs = paths([p for p in step.inputs if p != "pool" or has_pool] or self.shared[:1])
        outputs, key = paths(step.outputs), Path(step.outputs[0]).name[:2]
        setting = f"${{{key}}}" if step.setting else "none"
        command = f"{PROGRAM} {step.name} {setting} {' '.join(inputs)} -- {' '.join(outputs)}"
        is_uncached = "uncached" in step.habits
        stage = {
            "cmd": f"{command} && : {step.code}",
            "deps": inputs,
            "outs": [{path: {"cache": False}} if is_uncached else path for path in outputs],
        }
        stage |= {"params": [key]} if step.setting else {}
        stage |= {"frozen": True} if key in self.frozen else {}
        return {"foreach": "${samples}", "do": stage} if step.is_for_each else stage

    def _write(self):
        self.declared = {step.name for step in self.steps}
        for lead in ("", "part/"):
            own = [s for s in self.steps if ("elsewhere" in s.habits) == bool(lead)]
            stages = {step.name: self._stage(step, "../" if lead else "") for step in own}
            settings = {Path(step.outputs[0]).name[:2]: step.setting for step in own}
            if own or (self.folder / lead / "dvc.yaml").exists():
                (self.folder / lead).mkdir(exist_ok=True)
                (self.folder / lead / "dvc.yaml").write_text(yaml.dump({"stages": stages}))
                variables = yaml.dump(settings | {"samples": self.samples})
                (self.folder / lead / "params.yaml").write_text(variables)

    def _address(self, step):
        return f"{'part/' if 'elsewhere' in step.habits else ''}dvc.yaml:{step.name}"

    def build(self, chance, only=None, trouble="", stop=None, command=("repro",)):
        self._write()
        if not all((self.folder / f"{path}.dvc").exists() for path in self.added):
            self.call("dvc", "add", *self.added)
        targets = ["-P"] if only is None else [self._address(only), *chance.choice([[], ["-s"]])]
        self.call("dvc", *command, *targets, trouble=trouble, stop=stop)
        for name in ("lock", "rwlock") if stop else ():
            (self.folder / ".dvc/tmp" / name).unlink(missing_ok=True)
        self._note_contents()
        if chance.random() < 0.7:
            self.check()
        if chance.random() < 0.6:
            self._commit()

    def _note_contents(self):
        """Whatever a step wrote is in the workspace, or else in the cache."""
        folders = (self.folder / name for name in ("out", "pool", ".dvc/cache/files"))
        for file in (each for folder in folders for each in folder.rglob("*") if each.is_file()):
            self.tokens[hashlib.md5(file.read_bytes()).hexdigest()] = program.tokens_in(file)

    def _locked(self):
        """Return the hash of each output of the present workflow, by its name."""
        found, wanted = {}, {Path(path).name for path in self.outputs()}
        for lead in ("", "part/"):
            lock = self.folder / lead / "dvc.lock"
            stages = yaml.safe_load(lock.read_text())["stages"] if lock.exists() else {}
            names = {step.name for step in self.steps}
            for name in sorted(stages, key=lambda own: own.partition("@")[0] in names):
                outs = ((Path(each["path"]).name, each["md5"]) for each in stages[name]["outs"])
                found |= {file: md5 for file, md5 in outs if file in wanted}
        return found

    def _locks(self):
        return [path.read_text() for path in sorted(self.folder.glob("**/dvc.lock"))]

    def _commit(self):
        self.git("add", "-A", ":/")
        self.git("commit", "-m", "Work")
        self.git("rev-parse", "HEAD")
        commit = (self.scratch / "journal.said").read_text().strip()
        locks = self._locks()
        if locks and locks != (self.committed[-1][2] if self.committed else None):
            self.committed.append((commit, self._locked(), locks))

    def _judge(self, run, outputs, kind):
        for name, md5 in outputs.items():
            if md5 in self.tokens:
                self.judge.lineage(name, run, self.tokens[md5], kind)
                if kind == "lineages":
                    self.judge.lineage(name, run, self.tokens[md5], "across runs", across_runs=True)

    def check(self):
        if not (outputs := self._locked()):
            return
        report = self.summary.add(self.folder, jobs=1)
        self.judge.expect(not report.rejected, f"rejected: {report.rejected}")
        self.judge.expect(not self.summary.add(self.folder, jobs=1).added, "a repeat added a run")
        wanted = {(name, md5) for name, md5 in outputs.items() if md5 in self.tokens}
        for row in reversed(self.summary.runs()):  # experiments may have come after it
            shown = self.summary.show(row.run)
            held = {(each.file, each.content) for each in shown.outputs}
            if wanted <= held or not row.name.rpartition("/")[2].startswith("aside"):
                break
        self._judge(row.run, outputs, "lineages")
        present = {step.name for step in shown.steps if step.name.startswith("step")}
        gone = present - self.declared if not self.was_renamed else set()
        self.judge.expect(not gone, f"run {row.run} still has {gone}")
        self._check_files({name: md5 for name, md5 in outputs.items() if md5 in self.tokens})

    def _check_files(self, outputs):
        """The log of a file has each version that was ever summarized."""
        tokens = {name: self.tokens[md5] for name, md5 in outputs.items()}
        self.judge.impact(tokens)
        self.judge.stale(tokens, self.folder, self.present_tokens(), is_up_to_date=False)
        for name, md5 in outputs.items():
            (seen := self.seen[self.summary, name]).add(md5)
            rows = self.summary.log(name)
            tried = {row.run for row in self.summary.runs() if "/aside" in row.name}
            unseen = {row.content for row in rows if row.run in tried} - self.tokens.keys()
            answer = {row.content for row in rows if row.step} - unseen  # it left no such file
            self.judge.hold("log", rows, answer, seen, self.tokens.keys(), f"the log of {name}")

    def rename_step(self, chance):
        self.was_renamed = True
        super().rename_step(chance)

    def freeze(self, chance):
        self.frozen ^= {Path(chance.choice(self.steps).outputs[0]).name[:2]}
        self.change_input(chance)

    def commit(self, chance):
        """Somebody tells DVC that the outputs are right as they are."""
        self.build(chance)
        if chance.random() < 0.5:
            self.edited_by_hand(chance)
        else:
            self.write_input(chance.choice(self.inputs()))
        self.call("dvc", "commit", "--force")
        self.was_committed = True
        self._note_contents()
        self.check()

    def experiment(self, chance):
        self._write()
        self._commit()
        before, name = copy.deepcopy(self.steps), f"aside{next(self.numbers)}"
        chance.choice(self.steps).setting = self.new_setting()
        is_apart = chance.random() < 0.4
        more = ["--temp"] if is_apart else []
        self.build(chance, command=("exp", "run", "--name", name, *more))
        self.experiments.setdefault("" if is_apart else str(self._locks()), name)
        self.steps = before if is_apart else self.steps

    def branch(self, chance):
        self._write()
        self._commit()
        self.git("checkout", "-b", name := f"side{next(self.numbers)}")
        for _ in range(2):
            self.write_input(chance.choice(self.inputs()))
            self.build(chance)
            self._commit()
        self.git("checkout", "main")
        (self.folder / "README").write_text(name)
        self.git("add", "README")
        self.git("commit", "-m", "Explain")
        self.git("merge", "--no-edit", name)
        self.check()

    def move(self, chance):
        inside, self.folder = self.folder.relative_to(self.top), self.top
        target = self.scratch / f"place{next(self.numbers)}" / "project"
        target.parent.mkdir()
        self.top = Path(chance.choice([shutil.move, shutil.copytree])(self.top, target))
        self.folder = self.top / inside
        self.then(chance)

    def move_in_git(self, chance):
        """The project becomes a folder of its repository."""
        self._write()
        self._commit()
        if self.folder == self.top:
            names = [each.name for each in self.top.iterdir() if each.name != ".git"]
            (self.top / "project").mkdir()
            for name in names:
                (self.top / name).rename(self.top / "project" / name)
            self.folder = self.top / "project"
            self._commit()
        self.then(chance)

    def clone(self, chance):
        """Only the run cache can give `dvc commit` away, so a clone after that is not judged."""
        if self.was_committed:
            self.judge.counts["clones", "not judged"] += 1
            return
        self._write()
        self._commit()
        target = self.scratch / f"clone{next(self.numbers)}" / "project"
        self.git("clone", str(self.top), str(target))
        own, self.folder = self.folder, target / self.folder.relative_to(self.top)
        summary, self.summary = self.summary, self.open(target.parent / "clone.sgprov")
        self.check()
        self.summary.close()
        self.folder, self.summary, self.judge.summary = own, summary, summary

    def open(self, path):
        self.judge.summary = sgprov.open(path, "a")
        return self.judge.summary

    def finish(self):
        """Every commit that changed a lock is a run of the history."""
        self.check()
        self.summary.close()
        self.summary = self.open(self.scratch / "history.sgprov")
        self._commit()
        self.summary.add(self.folder, git_history=True, jobs=1)
        runs = {row.name.rpartition("/")[2]: row.run for row in self.summary.runs()}
        for commit, outputs, locks in self.committed:
            name = commit[:10] if commit[:10] in runs else self.experiments.get(str(locks))
            self.judge.expect(name in runs, f"commit {commit[:10]} is no run")
            if name in runs:
                self._judge(runs[name], outputs, "commits")
        self.git("for-each-ref", "--format=%(refname:lstrip=4)", "refs/exps/*/*/aside*")
        for name in (self.scratch / "journal.said").read_text().split():
            self.judge.expect(name in runs, f"the experiment {name} is no run")
