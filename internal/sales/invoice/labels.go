package invoice

import "github.com/kith-crm/kith/internal/base/text"

// labels are the fixed words of a page.
type labels struct {
	invoice, creditNote, date, due, customer, corrects, erased string
	item, quantity, net, vat, total, paid, outstanding         string
	settled, cancelled, delivery, services                     string
}

var wording = map[text.Language]labels{
	"en": {
		"Invoice", "Credit note", "Date", "Payable by", "Customer no.", "Corrects invoice", "Erased customer",
		"Description", "Quantity", "Net", "VAT", "Total", "Paid", "Amount due",
		"Paid in full. This is your receipt.", "This invoice was cancelled. Please do not pay it.", "Delivery address", "Services",
	},
	"de": {
		"Rechnung", "Gutschrift", "Datum", "Zahlbar bis", "Kundennummer", "Zu Rechnung", "Gelöschte Person",
		"Beschreibung", "Menge", "Netto", "MWST", "Total", "Bezahlt", "Offener Betrag",
		"Vollständig bezahlt. Dies ist Ihre Quittung.", "Diese Rechnung wurde storniert. Bitte nicht bezahlen.", "Lieferadresse", "Leistungen",
	},
	"fr": {
		"Facture", "Note de crédit", "Date", "Payable jusqu'au", "N° de client", "Concerne la facture", "Personne effacée",
		"Description", "Quantité", "Net", "TVA", "Total", "Payé", "Montant dû",
		"Payé en totalité. Ce document vaut quittance.", "Cette facture a été annulée. Merci de ne pas la payer.", "Adresse de livraison", "Prestations",
	},
	"it": {
		"Fattura", "Nota di credito", "Data", "Pagabile entro il", "N. cliente", "Rettifica la fattura", "Persona cancellata",
		"Descrizione", "Quantità", "Netto", "IVA", "Totale", "Pagato", "Importo dovuto",
		"Pagato per intero. Questo documento vale come ricevuta.", "Questa fattura è stata annullata. Non va pagata.", "Indirizzo di consegna", "Prestazioni",
	},
}

// ParseLanguage accepts a language that invoices come in, or nothing.
var ParseLanguage = text.OneOf[text.Language]("language", "", "en", "de", "fr", "it")
