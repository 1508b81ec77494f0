"""The record of each release, and what of it a later version lacks."""

import json
from pathlib import Path

RECORDS = {file.stem: json.loads(file.read_text("utf-8")) for file in sorted(Path(__file__).parent.glob("*.json"))}


def broken_promises(section, offered):
    """Of every release whose record has this section."""
    promised = {release: record[section] for release, record in RECORDS.items() if section in record}
    assert promised, f"no record has the section {section}"
    return [f"{release}: {fault}" for release in promised for fault in broken(promised[release], offered)]


def broken(promised, offered):
    """What was taken away or changed, and what is newly required. Other additions break nothing."""
    faults = [f"{subject} is gone" for subject in promised if subject not in offered]
    for subject in promised.keys() & offered.keys():
        old, new = set(promised[subject]), set(offered[subject])
        faults += [f"{subject} has lost {word}" for word in old - new if not _became_optional(word, new)]
        faults += [f"{subject} has gained {word}" for word in new - old if _is_required_of_old_calls(word, old)]
    return sorted(faults)


def _became_optional(word, offered):
    start, required, _ = word.partition(" (required)")
    return required and any(each.startswith(f"{start}=") for each in offered)


def _is_required_of_old_calls(word, promised):
    if word.endswith(" (required))"):  # a parameter of a result's method, which may itself be new
        return word.partition("(")[0] in promised
    return word.endswith(" (required)")
