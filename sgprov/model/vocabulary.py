"""The terms of PROV-DM, PROV-Dictionary and PROV-Links, and their names in each notation."""

from __future__ import annotations

from typing import NamedTuple

RECORDER = "urn:sgprov:record:"  # the namespace of what `sgprov.record` writes
PROV = "http://www.w3.org/ns/prov#"
XSD = "http://www.w3.org/2001/XMLSchema#"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
BUILT_IN_PREFIXES = {"prov": PROV, "xsd": XSD}

ENTITY = "entity"
ACTIVITY = "activity"
AGENT = "agent"
KINDS = (ENTITY, ACTIVITY, AGENT)

# What else an argument can be.
ANY_NODE = "node"
TIME = "time"
RECORD = "record"  # the identifier of another relation


class RecordType(NamedTuple):
    """A type of PROV record: its arguments in PROV-N's order, each with what it stands for.

    `required` arguments are always written. `influence` is the record's class in PROV-O and
    PROV-JSONLD.
    """

    arguments: dict[str, str]
    required: int
    influence: str = ""


def _type(required: int, influence: str, **arguments: str) -> RecordType:
    named = {f"prov:{name}": kind for name, kind in arguments.items()}
    return RecordType(named, required, influence)


RECORD_TYPES = {
    ENTITY: _type(0, ""),
    ACTIVITY: _type(0, "", startTime=TIME, endTime=TIME),
    AGENT: _type(0, ""),
    "used": _type(1, "Usage", activity=ACTIVITY, entity=ENTITY, time=TIME),
    "wasGeneratedBy": _type(1, "Generation", entity=ENTITY, activity=ACTIVITY, time=TIME),
    "wasInvalidatedBy": _type(1, "Invalidation", entity=ENTITY, activity=ACTIVITY, time=TIME),
    "wasInformedBy": _type(2, "Communication", informed=ACTIVITY, informant=ACTIVITY),
    "wasStartedBy": _type(
        1, "Start", activity=ACTIVITY, trigger=ENTITY, starter=ACTIVITY, time=TIME
    ),
    "wasEndedBy": _type(1, "End", activity=ACTIVITY, trigger=ENTITY, ender=ACTIVITY, time=TIME),
    "wasDerivedFrom": _type(
        2,
        "Derivation",
        generatedEntity=ENTITY,
        usedEntity=ENTITY,
        activity=ACTIVITY,
        generation=RECORD,
        usage=RECORD,
    ),
    "wasAttributedTo": _type(2, "Attribution", entity=ENTITY, agent=AGENT),
    "wasAssociatedWith": _type(1, "Association", activity=ACTIVITY, agent=AGENT, plan=ENTITY),
    "actedOnBehalfOf": _type(2, "Delegation", delegate=AGENT, responsible=AGENT, activity=ACTIVITY),
    "wasInfluencedBy": _type(2, "Influence", influencee=ANY_NODE, influencer=ANY_NODE),
    "specializationOf": _type(2, "Specialization", specificEntity=ENTITY, generalEntity=ENTITY),
    "alternateOf": _type(2, "Alternate", alternate1=ENTITY, alternate2=ENTITY),
    "hadMember": _type(2, "Membership", collection=ENTITY, entity=ENTITY),
    "mentionOf": _type(3, "Mention", specificEntity=ENTITY, generalEntity=ENTITY, bundle=RECORD),
}

# PROV-Dictionary. Its keys and pairs have no common spelling and are kept as written.
DICTIONARY_TYPES = {
    "derivedByInsertionFrom": _type(2, "Insertion", after=ENTITY, before=ENTITY),
    "derivedByRemovalFrom": _type(2, "Removal", after=ENTITY, before=ENTITY),
    "hadDictionaryMember": _type(2, "", dictionary=ENTITY, entity=ENTITY),
}
ALL_TYPES = RECORD_TYPES | DICTIONARY_TYPES

# Names that stand for a record type together with a prov:type.
SUBTYPES = {
    "wasRevisionOf": ("wasDerivedFrom", "prov:Revision"),
    "wasQuotedFrom": ("wasDerivedFrom", "prov:Quotation"),
    "hadPrimarySource": ("wasDerivedFrom", "prov:PrimarySource"),
    "person": (AGENT, "prov:Person"),
    "organization": (AGENT, "prov:Organization"),
    "softwareAgent": (AGENT, "prov:SoftwareAgent"),
    "plan": (ENTITY, "prov:Plan"),
    "bundle": (ENTITY, "prov:Bundle"),
    "collection": (ENTITY, "prov:Collection"),
    "emptyCollection": (ENTITY, "prov:EmptyCollection"),
    "dictionary": (ENTITY, "prov:Dictionary"),
    "emptyDictionary": (ENTITY, "prov:EmptyDictionary"),
}

USED, GENERATED = "used", "wasGeneratedBy"

# A record is an edge from its first argument to its second. These arguments give further edges.
HAD_PLAN = "hadPlan"
HAD_ACTIVITY = "hadActivity"
FURTHER_EDGES = {
    "wasDerivedFrom": ("prov:activity", HAD_ACTIVITY),
    "wasAssociatedWith": ("prov:plan", HAD_PLAN),
    "wasStartedBy": ("prov:starter", "wasStartedBy"),
    "wasEndedBy": ("prov:ender", "wasEndedBy"),
}

# The relation of an edge, where it is not the record's type.
EDGE_RELATIONS = {
    "derivedByInsertionFrom": "wasDerivedFrom",
    "derivedByRemovalFrom": "wasDerivedFrom",
    "hadDictionaryMember": "hadMember",
}

INFERRED = "inferred"
RELATIONS = (
    *(name for name in RECORD_TYPES if name not in KINDS),
    HAD_PLAN,
    HAD_ACTIVITY,
    INFERRED,
)
DEPENDENCIES = frozenset(
    {"used", "wasGeneratedBy", "wasDerivedFrom", "wasInformedBy", "hadMember", INFERRED}
)


def inferred_by(reason: str) -> str:
    """Return the word for an inferred edge, which `split_relation` takes apart."""
    return f"{INFERRED} {reason}"


def split_relation(word: str) -> tuple[str, str | None]:
    """Return a link's relation, and the rule that inferred it, if one is named."""
    relation, _, reason = word.partition(" ")
    return relation, reason or None


QNAME_TYPES = frozenset({"prov:QUALIFIED_NAME", "xsd:QName"})
