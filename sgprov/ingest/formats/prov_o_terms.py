"""How PROV-O spells the records of PROV-DM."""

from __future__ import annotations

from sgprov.model.vocabulary import ACTIVITY, AGENT, ALL_TYPES, ENTITY, SUBTYPES

KIND_CLASSES = {"prov:Entity": ENTITY, "prov:Activity": ACTIVITY, "prov:Agent": AGENT}
CLASS_KINDS = KIND_CLASSES | {
    implied: type for type, implied in SUBTYPES.values() if type in (ENTITY, AGENT)
}

# Properties whose attribute has another name in PROV-DM.
ATTRIBUTE_NAMES = {
    "rdf:type": "prov:type",
    "rdfs:label": "prov:label",
    "prov:atLocation": "prov:location",
    "prov:hadRole": "prov:role",
    "prov:atTime": "prov:time",
    "prov:startedAtTime": "prov:startTime",
    "prov:endedAtTime": "prov:endTime",
}
PROPERTY_NAMES = {attribute: predicate for predicate, attribute in ATTRIBUTE_NAMES.items()}

# Each of the next tables gives a record type, and the prov:type that the term adds to it.
_DERIVATIONS = {name: pair for name, pair in SUBTYPES.items() if pair[0] == "wasDerivedFrom"}
PLAIN = {f"prov:{name}": (name, "") for name, record in ALL_TYPES.items() if record.required} | {
    f"prov:{name}": pair for name, pair in _DERIVATIONS.items()
}
del PLAIN["prov:hadDictionaryMember"]  # its object is a pair, not the member

UNQUALIFIABLE = frozenset({"specializationOf", "alternateOf", "hadMember", "mentionOf"})
INFLUENCE_CLASSES = {
    f"prov:{record.influence}": (name, "")
    for name, record in ALL_TYPES.items()
    if record.influence and name not in UNQUALIFIABLE
} | {pair[1]: pair for pair in _DERIVATIONS.values()}
QUALIFIED = {name.replace(":", ":qualified"): pair for name, pair in INFLUENCE_CLASSES.items()}

# The three inverses that PROV-O defines, and the names that its appendix reserves for the others.
INVERSES = {
    f"prov:{inverse}": f"prov:{forward}"
    for inverse, forward in {
        "generated": "wasGeneratedBy",
        "invalidated": "wasInvalidatedBy",
        "influenced": "wasInfluencedBy",
        "wasUsedBy": "used",
        "informed": "wasInformedBy",
        "started": "wasStartedBy",
        "ended": "wasEndedBy",
        "hadDerivation": "wasDerivedFrom",
        "hadRevision": "wasRevisionOf",
        "quotedAs": "wasQuotedFrom",
        "wasPrimarySourceOf": "hadPrimarySource",
        "contributed": "wasAttributedTo",
        "wasAssociateFor": "wasAssociatedWith",
        "hadDelegate": "actedOnBehalfOf",
        "generalizationOf": "specializationOf",
        "wasMemberOf": "hadMember",
        "qualifiedUsingActivity": "qualifiedUsage",
        "qualifiedSourceOf": "qualifiedPrimarySource",
        "revisedEntity": "qualifiedRevision",
        "entityOfInfluence": "entity",
        "activityOfInfluence": "activity",
        "agentOfInfluence": "agent",
        "wasPlanOf": "hadPlan",
        "wasRoleIn": "hadRole",
        "wasActivityOfInfluence": "hadActivity",
    }.items()
} | {f"{name}Of": name for name in QUALIFIED}

# Properties of an influence that give its second argument, and those that give later ones.
INFLUENCERS = frozenset(
    {"prov:entity", "prov:activity", "prov:agent", "prov:influencer", "prov:dictionary"}
)
LATER_ARGUMENTS = {
    "wasStartedBy": {"prov:hadActivity": "prov:starter"},
    "wasEndedBy": {"prov:hadActivity": "prov:ender"},
    "wasAssociatedWith": {"prov:hadPlan": "prov:plan"},
    "actedOnBehalfOf": {"prov:hadActivity": "prov:activity"},
    "wasDerivedFrom": {
        "prov:hadActivity": "prov:activity",
        "prov:hadGeneration": "prov:generation",
        "prov:hadUsage": "prov:usage",
    },
}

# Properties that only one kind of node can have.
DOMAINS = {
    "prov:startedAtTime": ACTIVITY,
    "prov:endedAtTime": ACTIVITY,
    "prov:generatedAtTime": ENTITY,
    "prov:invalidatedAtTime": ENTITY,
    "prov:value": ENTITY,
}
