"""BioSemi head caps: which pin lies at which site."""

import re
from collections.abc import Sequence

from bci_online.eeg.sites import site_of
from bci_online.errors import InputError

_SITES_IN_PIN_ORDER = {
    16: """
        Fp1 Fp2 F4 Fz F3 T7 C3 Cz C4 T8 P4 Pz P3 O1 Oz O2""",
    32: """
        Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 F4 F8
        AF4 Fp2 Fz Cz""",
    64: """
        Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 PO3 O1 Iz
        Oz POz Pz CPz Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz C2 C4 C6 T8 TP8 CP6 CP4
        CP2 P2 P4 P6 P8 P10 PO8 PO4 O2""",
}
# The large caps have a radial layout. These pins lie within 5.5 degrees of a 10-10 site.
_NEAREST_SITES = {
    128: """
        C29=Fp1 C30=AF7 C25=F1 D7=F7 D8=FT7 D10=FC5 D14=C1 D19=C3 D21=C5 D23=T7 D24=TP7 D26=CP5 A5=P1
        D31=P7 A10=PO7 A15=O1 A25=Iz A23=Oz A21=POz A19=Pz A3=CPz C17=Fpz C16=Fp2 C8=AF8 C19=AFz C21=Fz
        C12=F2 C7=F8 B27=FT8 B29=FC6 C23=FCz A1=Cz B20=C2 B22=C4 B24=C6 B26=T8 B14=TP8 B16=CP6 A32=P2
        B11=P8 B7=PO8 A28=O2""",
    160: """
        D9=Fp1 D13=F1 D19=F3 E8=FT7 D17=FC1 E2=C1 E4=C3 E11=C5 E9=T7 E16=TP7 E25=CP1 A5=P1 A7=P3 A15=O1
        A25=Iz A23=Oz A21=POz A19=Pz A3=CPz D8=Fpz C32=Fp2 D6=AFz D4=Fz C28=F2 C21=F4 C11=FT8 C24=FC2
        D2=FCz A1=Cz C3=C2 C7=C4 B30=C6 B32=T8 B19=TP8 B24=CP2 A32=P2 B4=P4 A28=O2""",
    256: """
        E29=Fp1 F10=AF7 E31=AF3 F7=F3 F14=F5 F28=F7 F31=FT7 G8=FC5 F23=FC3 F21=C1 G16=C3 G11=T7 G23=TP7
        G25=CP5 H6=CP3 H2=CP1 H19=P3 H9=P5 G30=P7 H16=PO7 H27=PO3 H29=O1 A16=Iz A19=Oz A21=POz A6=Pz
        A4=CPz E12=Fpz D32=Fp2 D24=AF8 D30=AF4 E14=AFz E17=Fz D27=F4 D20=F6 D12=F8 D9=FT8 D7=FC6 D5=FC4
        E1=FCz A1=Cz C25=C2 C23=C4 C18=T8 C13=TP8 C15=CP6 B23=CP4 B21=CP2 B18=P4 B26=P6 C11=P8 B15=PO8
        B7=PO4 B9=O2""",
}
CAPS = (*_SITES_IN_PIN_ORDER, *_NEAREST_SITES)


def pins(cap: int) -> list[str]:
    """A cap's pins in the order that they are sent: A1 to A32, B1 to B32, and so on."""
    if cap not in CAPS:
        raise InputError(
            f"There is no BioSemi cap of {cap} electrodes. Use --cap {'|'.join(map(str, CAPS))}."
        )
    return [f"{'ABCDEFGH'[index // 32]}{index % 32 + 1}" for index in range(cap)]


def sites_by_pin(cap: int) -> dict[str, str]:
    """The site of each pin that has one."""
    if cap in _NEAREST_SITES:
        return dict(pair.split("=") for pair in _NEAREST_SITES[cap].split())
    return dict(zip(pins(cap), _SITES_IN_PIN_ORDER[cap].split(), strict=True))


def pin_of(label: str) -> str | None:
    """The pin that a label could name. ActiView puts the amplifier's number in front: `1-A8`."""
    found = re.fullmatch(r"(?:EEG\s*|\d-)?([A-H])0?([1-9]\d?)(?:-REF)?", label.strip().upper())
    return found[1] + found[2] if found and int(found[2]) <= 32 else None


def named_by_pin(labels: Sequence[str]) -> bool:
    """Whether labels are pins. Some pins (A1, C3, F4) look like sites, so the others decide."""
    if any(site_of(label) in ("Cz", "FCz", "Fz", "Pz") for label in labels) and not any(
        pin_of(label) in ("B1", "A16") for label in labels
    ):
        return False
    return any(pin_of(label) and not site_of(label) for label in labels)
