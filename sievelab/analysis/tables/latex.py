"""Any text as LaTeX."""

import functools
import itertools
import re
import unicodedata

# Every command here is the kernel's own, so that a table needs booktabs alone.
_LATEX_MATH = r"""
    α \alpha  β \beta  γ \gamma  δ \delta  ε \varepsilon  ζ \zeta  η \eta  θ \theta  ι \iota
    κ \kappa  λ \lambda  μ \mu  ν \nu  ξ \xi  ο o  π \pi  ρ \rho  ς \varsigma  σ \sigma  τ \tau
    υ \upsilon  φ \varphi  χ \chi  ψ \psi  ω \omega  ϵ \epsilon  ϑ \vartheta  ϕ \phi  ϖ \varpi
    ϱ \varrho  Γ \Gamma  Δ \Delta  Θ \Theta  Λ \Lambda  Ξ \Xi  Π \Pi  Σ \Sigma  Υ \Upsilon  Φ \Phi
    Ψ \Psi  Ω \Omega  ± \pm  ∓ \mp  − -  × \times  ÷ \div  · \cdot  ⋅ \cdot  ∙ \bullet  ∘ \circ
    ∗ \ast  ⋆ \star  ° ^\circ  ′ '  ≤ \le  ≥ \ge  ⩽ \le  ⩾ \ge  ≪ \ll  ≫ \gg  ≈ \approx  ≠ \ne
    ≡ \equiv  ∼ \sim  ≃ \simeq  ≅ \cong  ∝ \propto  ∞ \infty  √ \surd  ∑ \sum  ∏ \prod  ∫ \int
    ∂ \partial  ∇ \nabla  ∆ \Delta  ∈ \in  ∉ \notin  ∋ \ni  ⊂ \subset  ⊃ \supset  ⊆ \subseteq
    ⊇ \supseteq  ∩ \cap  ∪ \cup  ∖ \setminus  ∅ \emptyset  ∀ \forall  ∃ \exists  ¬ \neg  ∧ \wedge
    ∨ \vee  ⊥ \perp  ⊤ \top  ⊕ \oplus  ⊗ \otimes  ⊙ \odot  ∣ \mid  ∥ \parallel  ‖ \|  ⟨ \langle
    ⟩ \rangle  ⌊ \lfloor  ⌋ \rfloor  ⌈ \lceil  ⌉ \rceil  → \to  ← \gets  ↔ \leftrightarrow
    ↑ \uparrow  ↓ \downarrow  ⇒ \Rightarrow  ⇐ \Leftarrow  ⇔ \Leftrightarrow  ↦ \mapsto  ⋯ \cdots
    ℓ \ell  ħ \hbar  ⁄ /  ∕ /
"""
_LATEX_TEXT = r"""
    & \&  % \%  $ \$  # \#  _ \_  { \{  } \}  [ {[}  ] {]}  * {*}  \ \textbackslash{}
    ~ \textasciitilde{}  ^ \textasciicircum{}  < \textless{}  > \textgreater{}  | \textbar{}
    ` \textasciigrave{}  – --  — ---  ‐ -  ‑ -  ʼ ’  ‛ ‘  ‟ “
    Α A  Β B  Ε E  Ζ Z  Η H  Ι I  Κ K  Μ M  Ν N  Ο O  Ρ P  Τ T  Χ X
    æ \ae{}  Æ \AE{}  ø \o{}  Ø \O{}  ĸ \textsc{k}  Ħ \mbox{\rlap{\kern.1em\={}}H}
    ŧ \mbox{\rlap{-}t}  Ŧ \mbox{\rlap{\kern.2em-}T}
"""
# LaTeX's default font encoding lacks these.
_LATEX_T1 = r"""
    " \textquotedbl  « \guillemotleft  » \guillemotright  ‹ \guilsinglleft  › \guilsinglright
    „ \quotedblbase  ‚ \quotesinglbase  ð \dh  Ð \DH  þ \th  Þ \TH  đ \dj  Đ \DJ  ŋ \ng  Ŋ \NG
"""
# A combining mark above: its command for a bare letter, and that for anything else.
_LATEX_ABOVE = {
    "\u0300": (r"\`", r"\grave"),
    "\u0301": (r"\'", r"\acute"),
    "\u0302": (r"\^", r"\hat"),
    "\u0303": (r"\~", r"\tilde"),
    "\u0304": (r"\=", r"\bar"),
    "\u0305": (r"\=", r"\overline"),
    "\u0306": (r"\u", r"\breve"),
    "\u0307": (r"\.", r"\dot"),
    "\u0308": (r"\"", r"\ddot"),
    "\u0309": ("", r"\mathaccent39"),
    "\u030a": (r"\r", r"\mathring"),
    "\u030b": (r"\H", r"\mathaccent125"),
    "\u030c": (r"\v", r"\check"),
}
_LATEX_OTHER_MARKS = {
    "\u031b": r"\mbox{%s\kern-.1em'}",
    "\u0323": r"\d{%s}",
    "\u0326": r"\textcommabelow{%s}",
    "\u0327": r"\c{%s}",
    "\u0328": r"{\fontencoding{T1}\selectfont\k{%s}}",
    "\u0331": r"\b{%s}",
    "\u0338": r"$\not\mathrel{\mbox{%s}}$",
}
# Characters that Unicode spells with plainer ones, by its tag for them.
_LATEX_VARIANTS = {
    "<super>": r"\textsuperscript{%s}",
    "<sub>": r"\textsubscript{%s}",
    "<fraction>": r"\,%s",  # The space keeps 1½ from reading as 11/2.
    "<compat>": "%s",
    "<font>": "%s",
    "<noBreak>": "%s",
}
_LIGATURE = re.compile("[-–—]{2}|''")
_WITH_MARKS = re.compile(".[\u0300-\u036f]*")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060-\u2064\ufeff]")


def latex_text(text: str) -> str:
    """Text that pdflatex sets as it reads. Scripts that it cannot set are left to XeLaTeX."""
    characters = _WITH_MARKS.findall(_INVISIBLE.sub("", text))
    pieces = []
    for character, following in itertools.pairwise([*characters, ""]):
        pieces.append(_latex_character(character))
        if _LIGATURE.fullmatch(character + following):
            pieces.append("{}")  # TeX would join the two into one sign.
    return "".join(pieces)


@functools.cache
def _latex_symbols() -> dict[str, str]:
    forms = {_LATEX_TEXT: "%s", _LATEX_MATH: "$%s$", _LATEX_T1: r"\UseTextSymbol{T1}{%s}"}
    symbols = {}
    for listing, form in forms.items():
        words = listing.split()
        for character, command in zip(words[::2], words[1::2], strict=True):
            symbols[character] = form % command
    return symbols


@functools.lru_cache(maxsize=4096)
def _latex_character(character: str) -> str:
    """One character, with any combining marks that follow it."""
    symbols = _latex_symbols()
    if character in symbols:
        return symbols[character]
    if unicodedata.east_asian_width(character[0]) in ("W", "F", "H"):
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    kind, *parts = unicodedata.decomposition(base).split() or [""]
    if base in symbols or base.isascii():
        text = symbols.get(base, base)
    elif base in _LATEX_ABOVE or base in _LATEX_OTHER_MARKS:
        text, marks = "~", [base, *marks]
    elif kind in _LATEX_VARIANTS:
        text = latex_text("".join(chr(int(code, 16)) for code in parts))
        text = _LATEX_VARIANTS[kind] % text
    else:
        return character
    for mark in marks:
        text = _latex_marked(text, mark)
    return text


def _latex_marked(text: str, mark: str) -> str:
    if mark in _LATEX_OTHER_MARKS:
        return _LATEX_OTHER_MARKS[mark] % text
    if mark not in _LATEX_ABOVE:
        return text + mark
    on_letter, on_anything = _LATEX_ABOVE[mark]
    dotless = "\\" + text if text in ("i", "j") else text
    if on_letter and text.isalpha():
        return f"{on_letter}{{{dotless}}}"
    return rf"${on_anything}{{\mbox{{{dotless}}}}}$"
