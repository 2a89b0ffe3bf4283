"""What a header speaks of, through the abbreviations and field names of common systems."""

import re
from functools import lru_cache

from ...schemas.words import plain
from ..values.currencies import SIGN

# A notion, and the words for it. One word may stand for several.
_NOTIONS = {
    # Things
    "serial": "serial ser sn sno vin chassis imei pin sernr serialnr seriennummer seriennr serie "
    "seri rangka bastidor matricola fahrgestellnummer fin hin esn telaio serienummer "
    "chassisnummer",
    "unit": "unit asset equipment equip eqp equnr machine mach vehicle veh device lot tag gerat "
    "bus truck",
    "model": "model mdl mod modell modelo modele carline series baureihe family fam tipe modello",
    "product": "product prod item material matnr article artikel sku produkt produk producto "
    "produit materialkurztext prodotto articolo articulo",
    "component": "component comp cmp cmpnt assembly assy subsystem system module baugruppe "
    "bauteil komponen componente composant oteil vmrs",
    "part": "part prt pt piece pieza teil peca maktx ricambio onderdeel repuesto pfp",
    "causal": "causal causing key primary main defective",
    "fault": "fault defect damage symptom cause reason problem failure fail incident fehler "
    "schaden mode op operation issue complaint concern",
    "claim": "claim clm klaim reclamacion reclamation reklamation antrag",
    "case": "case ticket rma return notification notif meldung qmnum incident request sr pratica",
    "order": "order ord ro wo job workorder auftrag aufnr repair bon",
    "reference": "reference ref document doc beleg voucher",
    "party": "dealer dlr customer cust client account acct partner owner user tech technician "
    "engineer retailer distributor supplier vendor party branch store plant region country city "
    "kunde kunnr handler concesionario workctr klant cliente payer subsidiary site monteur",
    "status": "status state stage disposition decision outcome result stat sts",
    "currency": "currency curr ccy waers wahrg wahrung devise moneda",
    # Forms of a value
    "id": "id no nr num nbr number nummer numero nomor code cd key ids",
    "name": "name nm nama desc descr description text txt bezeichnung maktx",
    "kind": "type typ category cat group grp class area code cd subcategory subtype",
    "date": "date dt dte dat datum fecha tgl tanggal data day time ts on at month period dof dor "
    "dos dop",
    # Events
    "failed": "fail failed failure flr malfunction malfunct breakdown incident occurred "
    "occurrence defect damage fault loss panne averia guasto storung storungsbeginn schaden "
    "schadens ausfall kerusakan ausvn dof storings falla fallo",
    "repaired": "repair repaired rpr rep service serviced svc srv ro job work wo visit call "
    "replaced replacement reparatur reparation reparacion perbaikan dor riparazione reparatie",
    "reported": "report reported rpt submit submitted submission subm filed received rcvd recd "
    "recv entered ent entry created create creation crt logged opened notif notification notified "
    "meldung meldungs erdat qmdat erfasst erfassungs eingang eingangs solicitud declaration lapor "
    "xmit transmitted sent invio meld",
    "closed": "closed close completion completed finish finished end paid pd payment approved "
    "approval settled posted posting invoiced invoice processed resolved budat",
    "posted": "posted posting booked booking buchung buchungs budat",
    "touched": "modified updated changed write load loaded etl export extract run printed due "
    "valuation snapshot aedat",
    "warranty": "warranty wty warr wrnty wnty guarantee cover coverage garantie garantia garansi "
    "gewahrl gewahrleistung gewahrleistungs gwldt gwlen",
    "start": "start strt begin beginn from effective debut inicio gwldt",
    "end": "end ending ends until thru through ende bis fin gwlen",
    "expiry": "expiry expiration expires expire exp ablauf",
    "in service": "inservice insvc insrv isd retail retailed rtl dtu handover inbetriebnahme inbdt",
    "sold": "sale sales sold sell purchase purchased purch dop deal verkauf verkaufs kauf vente "
    "venta jual penjualan pembelian dos vendita verkoop",
    "delivered": "delivery delivered deliv dlv del install installed installation commissioned "
    "commissioning startup activation activated registration registered reg zulassung "
    "matriculacion livraison entrega immatricolazione consegna lever",
    "shipped": "ship shipped shipment shipping shp dispatch despatch invoice invoiced inv billing "
    "gi wholesale liefer faktur fkdat auldt whsl fattura factura facture rechnungs",
    "made": "made mfg mfr manufacture manufactured manufacturing build built bld production prod "
    "fabricacion fabrication herstell produksi construct construction",
    # Amounts
    "money": "amount amt cost costs value val charge charges sale price kosten betrag wert biaya "
    "montant cout importe costo coste importo netwr dmbtr wrbtr bedrag valor valore",
    "total": "total tot ttl sum grand gesamt summe totale totaal",
    "settled": "paid pd approved appr apprv allowed actual act ist settled reimbursed credited "
    "accepted payable liquidato pagado bezahlt",
    "asked": "claimed requested req submitted plan planned estimate estimated est budget quoted",
    "share": "labor labour lbr lab parts pts prt part material materials mat spares travel trvl "
    "freight frt shipping sublet misc msc other oth handling tow towing transport callout lohn "
    "arbeit teile fahrt jasa oeuvre pieces deplacement manodopera ricambi trasferta serv tool "
    "tools obra repuestos arbeits",
    "not ours": "deductible discount recovery recovered supplier vendor customer cust rate list "
    "price msrp unit each limit reserve balance",
    "tax": "tax vat gst mwst ppn tva iva",
    "hours": "hours hour hrs hr days age months",
    "meter": "odometer odom odo mileage miles km kms kilometerstand meter usage smu",
    "quantity": "qty quantity count cnt pcs units volume menge anzahl stuck jumlah cantidad",
    "returned": "returned returns failed failures defective claims repairs",
}
_PHRASES = {
    r"\bs (n|no)\b": "sn",
    r"\bin (service|svc|srv|serv|use)\b": "inservice",
    r"\bstart up\b": "startup",
    r"\bcall out\b": "callout",
    r"\bd o ([pfrs])\b": r"do\1",
    r"(sold|ship|bill) to (party|name|account|no|id)\b": "customer",
    r"\bend (customer|user)\b|endcustomer": "customer",
}
_WORDS: dict[str, set[str]] = {word: set() for word in ("to", "of", "by")}
for _notion, _words in _NOTIONS.items():
    for _word in _words.split():
        _WORDS.setdefault(_word, set()).add(_notion)


@lru_cache(maxsize=4096)
def notions(header: str) -> frozenset[str]:
    """Such as "failed" and "date" for "Fail Dt", "FAILDTE" and "Date_Of_Failure__c"."""
    text = re.sub(r"(?<=[a-z])(?=\d)", " ", plain(header.replace("œ", "oe")))
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, word, text)
    found = {notion for word in text.split() for p in _pieces(word) for notion in _WORDS[p]}
    if re.search(rf"[$€£]|[\s_(\[]{SIGN}[)\]]?$", header):
        found.add("money")
    return frozenset(found | ({"id"} if "#" in header else set()))


def _pieces(word: str) -> tuple[str, ...]:
    """The known words that spell this one; or else the long ones that begin and end it."""
    if spelt := _spelling(word):
        return spelt
    long = [known for known in _WORDS if len(known) > 5]
    fits = ([k for k in long if word.startswith(k)], [k for k in long if word.endswith(k)])
    return tuple(max(own, key=len) for own in fits if own)


@lru_cache(maxsize=4096)
def _spelling(word: str) -> tuple[str, ...]:
    if word in _WORDS:
        return (word,)
    splits = [
        (word[:cut], *rest)
        for cut in range(2, len(word) - 1)
        if word[:cut] in _WORDS and (cut > 2 or word[:cut] in ("ro", "wo", "to"))
        if (rest := _spelling(word[cut:]))
    ]
    return min(splits, key=len, default=())
