"""Small files of our own, in each pedigree format."""

FAM = "A dad 0 0 1 1\nA mum 0 0 2 2\nA 007 dad mum 0 -9\nB dad 0 0 1 0\n"
PED = "A dad 0 0 1 1 A A 0 0\nA mum 0 0 2 2 A G C T\nA 007 dad mum 2 2 G A C C\nB dad 0 0 1 1 G G T T\n"
LINKAGE = "1 1 0 0 1 1 3 1 1\n1 2 0 0 2 2 1 1 2\n1 3 1 2 2 2 2 0 0\n"
AGES = "family,id,age,proband\nB,dad,71,0\nA,007,30,1\nA,mum,45,0\nA,dad,66,0\n"

# The first 17 columns, and then the BRCA1 test.
_PEOPLE = [
    ("F1 Pa 0 p 0 0 M 0 1 0 0 0 0 0 0 0 0", "0:0"),
    ("F1 Ma 0 m 0 0 F 0 0 60 1950 AU 0 55 0 0 0", "0:0"),
    ("F1 NA 1 t1 p m F 1 0 45 1975 41 0 0 0 0 0", "T:P"),
    ("F1 0 0 t2 p m F 1 0 45 1975 0 0 0 0 0 0", "0:0"),
    ("F1 Son 0 s p m M 0 0 38 1982 0 0 0 0 0 0", "S:N"),
]


def canrisk(version=2):
    others = ["0:0"] * {1: 7, 2: 8, 3: 8, 4: 9}[version]
    rows = ["\t".join([*person.split(), test, *others, "0:0:0:0:0"]) for person, test in _PEOPLE]
    return "\n".join([f"##CanRisk {version}.0", "##menarche=12", "##FamID\tName\tTarget", *rows]) + "\n"


def boadicea():
    rows = ["\t".join([*person.split(), *test.split(":"), *["0"] * 13]) for person, test in _PEOPLE]
    return "\n".join(["BOADICEA import pedigree file format 4.0", "FamID\tName\tTarget", *rows]) + "\n"
