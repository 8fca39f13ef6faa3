"""Headings and result words in other languages. Every file that people hand us is read through this one table."""

from functools import lru_cache

from poolkit.core.text.words import heading_key, without_accents

# English, then German, French, Spanish, Portuguese and Italian. A comma parts one language's spellings.
# Case, accents, spaces and punctuation make no difference.
_TABLE = """
sample         | Probe, Proben | échantillon, échantillons, prélèvement | muestra, muestras | amostra, amostras | campione, campioni
sample id      | Proben-ID, Probenkennung | ID échantillon, identifiant échantillon, code échantillon | ID muestra, ID de muestra, código de muestra, código muestra | ID amostra, ID da amostra, código da amostra | ID campione, codice campione
sample number  | Probennummer, Probennr, Labornummer, Labornr | numéro échantillon, numéro d'échantillon, n° échantillon, no échantillon, n° d'échantillon | número de muestra, nº muestra, nº de muestra | número da amostra, nº amostra, nº da amostra | numero campione, n. campione
order number   | Auftragsnummer, Auftragsnr | numéro de dossier, n° dossier, n° de dossier, n° de demande | número de petición, nº de petición | número do pedido, nº do pedido | numero richiesta, numero accettazione
sample name    | Probenname, Probenbezeichnung | nom échantillon, nom de l'échantillon | nombre de muestra, nombre de la muestra | nome da amostra | nome campione
barcode        | Strichcode | code-barres, code barre, code à barres | código de barras | código de barras | codice a barre
id             | Kennung | identifiant | identificador | identificador | identificativo
name           | Nachname | nom | nombre, apellido | nome | nome, cognome
patient id     | Patienten-ID, Patientennummer, Patientennr | ID patient, n° patient, numéro patient | ID paciente, ID del paciente | ID do paciente | ID paziente, codice paziente
tube           | Röhrchen | tube | tubo | tubo | provetta
code           | Code | code | código | código | codice
plate id       | Platten-ID, Plattennummer, Plattennr | ID plaque, n° plaque, numéro de plaque | ID placa, número de placa | ID da placa, número da placa | ID piastra, numero piastra
box            | Kasten | boîte | caja | caixa | scatola
prior          | Vortestwahrscheinlichkeit | probabilité a priori | probabilidad previa, probabilidad a priori | probabilidade a priori | probabilità a priori
empty          | leer | vide | vacío | vazio | vuoto
page           | Seite | page | página | página | pagina
printed        | gedruckt, erstellt | imprimé, édité | impreso, generado | impresso, gerado | stampato, generato
plate          | Platte | plaque | placa | placa | piastra
rack           | Gestell | portoir | gradilla | estante | rastrelliera
well           | Vertiefung, Kavität, Napf | puits | pocillo, pozo | poço | pozzetto
position       | Position, Platz | position, emplacement | posición | posição | posizione
row            | Zeile, Reihe | ligne, rangée | fila | linha | riga
column         | Spalte | colonne | columna | coluna | colonna
volume         | Volumen | volume | volumen | volume | volume
pool           | Sammelprobe | mélange | mezcla, grupo | mistura, grupo | miscela, gruppo
target         | Ziel, Zielgen | cible | diana, objetivo | alvo | bersaglio
result         | Ergebnis, Ergebnisse, Resultat, Befund | résultat, résultats | resultado, resultados | resultado, resultados | risultato, risultati, esito
value          | Wert, Messwert | valeur | valor | valor | valore
ct             | Ct-Wert, Cq-Wert, Cp-Wert | valeur Ct | valor Ct, valor de Ct | valor Ct, valor de Ct | valore Ct
od             | Extinktion, optische Dichte | DO, densité optique | DO, densidad óptica, absorbancia | DO, densidade óptica, absorbância | DO, densità ottica, assorbanza
interpretation | Bewertung, Beurteilung | interprétation | interpretación | interpretação | interpretazione
status         | Status | statut, état | estado | estado | stato
comment        | Kommentar, Bemerkung, Anmerkung | commentaire, remarque | comentario, observaciones | comentário, observações | commento, nota
mean           | Mittelwert | moyenne | media, promedio | média | media
concentration  | Konzentration | concentration | concentración | concentração | concentrazione
dilution       | Verdünnung | dilution | dilución | diluição | diluizione
time           | Zeit | temps, heure | tiempo, hora | tempo, hora | tempo, ora
total          | Summe, Gesamt, Anzahl | total, somme | total, suma | total, soma | totale, somma
positive       | positiv, nachgewiesen, nachweisbar, reaktiv, ja | positif, détecté, réactif, oui | positivo, positiva, detectado, reactivo, sí | positivo, positiva, detectado, detetado, reagente, sim | positivo, rilevato, reattivo, sì
negative       | negativ, nicht reaktiv, nein | négatif, non réactif, non | negativo, negativa, no reactivo | negativo, negativa, não reagente, não | negativo, non reattivo
intermediate   | intermediär | intermédiaire | intermedio | intermediário, intermédio | intermedio
undetected     | nicht nachgewiesen, nicht nachweisbar, kein Ct | non détecté, pas de Ct | no detectado, no detectable, sin Ct | não detectado, não detetado, não detectável, sem Ct | non rilevato, non rilevabile, nessun Ct
invalid        | ungültig, grenzwertig, fraglich, unbestimmt, nicht auswertbar | invalide, douteux, indéterminé, ininterprétable, non concluant | inválido, no válido, dudoso, indeterminado, no concluyente | inválido, inconclusivo, indeterminado | non valido, invalido, dubbio, indeterminato, inconcludente
valid          | gültig | valide | válido | válido | valido
omitted        | ausgeschlossen | exclu, omis | excluido, omitido | excluído, omitido | escluso, omesso
"""  # noqa: E501
# "Indéterminé" and its kin can mean an instrument's "no Ct" or a lab's "inconclusive", so they are no result.


def _bare(text: str) -> str:
    """Without accents, case, spaces or punctuation."""
    return heading_key(without_accents(text.replace("º", "°")))


_LINES = (line.split("|", 1) for line in _TABLE.strip().splitlines())
_ENGLISH = {_bare(word): english.strip() for english, others in _LINES for word in others.replace("|", ",").split(",")}
_LONGEST = 60


@lru_cache(4096)
def in_english(text: str) -> str:
    """Translate a heading or a result word.

    Parameters:
        text: A cell.

    Returns:
        Its English form; any other text as it is.

    Example:
        >>> from poolkit import plugin
        >>> plugin.in_english("Ergebnis")
        'result'
    """
    if len(text) > _LONGEST or not text[:1].isalpha():
        return text
    return _ENGLISH.get(_bare(text), text)
