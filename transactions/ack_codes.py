"""What the error codes of a 997 and a TA1 mean. These are X12's own, so no profile changes them."""

from collections.abc import Mapping

ELEMENT = {  # AK403
    "1": "is mandatory and missing",
    "2": "is required by another element and missing",
    "3": "is one element too many",
    "4": "is too short",
    "5": "is too long",
    "6": "holds an invalid character",
    "7": "is not a valid code",
    "8": "is not a valid date",
    "9": "is not a valid time",
    "10": "is excluded by another element",
}

SEGMENT = {  # AK304
    "1": "is not a recognized segment",
    "2": "was not expected",
    "3": "is mandatory and missing",
    "4": "starts a loop that occurs too often",
    "5": "occurs too often",
    "6": "is not part of this transaction set",
    "7": "is out of sequence",
    "8": "has element errors",
}

SET = {  # AK502
    "1": "the transaction set is not supported",
    "2": "the SE is missing",
    "3": "the control numbers in ST and SE differ",
    "4": "the segment count in SE is wrong",
    "5": "one or more segments are in error",
    "6": "the transaction set identifier is missing or invalid",
    "7": "the transaction set control number is missing or invalid",
    "23": "the control number is used twice in the group",
}

GROUP = {  # AK905
    "1": "the functional group is not supported",
    "2": "the group's version is not supported",
    "3": "the GE is missing",
    "4": "the control numbers in GS and GE differ",
    "5": "the set count in GE is wrong",
    "6": "the group control number is invalid",
}

INTERCHANGE = {  # TA105
    "000": "no error",
    "001": "the control numbers in ISA and IEA differ",
    "002": "the standard in ISA11 is not supported",
    "003": "the version in ISA12 is not supported",
    "004": "the segment terminator is invalid",
    "005": "the sender's id qualifier is invalid",
    "006": "the sender's id is invalid",
    "007": "the receiver's id qualifier is invalid",
    "008": "the receiver's id is invalid",
    "009": "the receiver's id is unknown",
    "010": "the authorization qualifier is invalid",
    "011": "the authorization information is invalid",
    "012": "the security qualifier is invalid",
    "013": "the security information is invalid",
    "014": "the interchange date is invalid",
    "015": "the interchange time is invalid",
    "016": "the standards identifier is invalid",
    "017": "the version id is invalid",
    "018": "the interchange control number is invalid",
    "019": "the acknowledgment request is invalid",
    "020": "the test indicator is invalid",
    "021": "the group count in IEA is wrong",
    "022": "the control structure is invalid",
    "023": "the file ends too soon",
    "024": "the interchange's content is invalid",
    "025": "the interchange control number was used before",
    "026": "the element separator is invalid",
    "027": "the component separator is invalid",
}


def words(table: Mapping[str, str], code: str) -> str:
    return table.get(code) or f"error code {code}"
