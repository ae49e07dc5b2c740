package kithtest

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/date"
)

// Archive is the lines of some files, by name.
type Archive map[string][]string

// Add appends a line to a file.
func (a Archive) Add(name, format string, args ...any) {
	a[name] = append(a[name], fmt.Sprintf(format, args...))
}

// ZIP packs the files.
func (a Archive) ZIP(t testing.TB) []byte {
	t.Helper()
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(a)) {
		file, err := archive.Create(name)
		require.NoError(t, err)
		_, err = file.Write([]byte(strings.Join(a[name], "\r\n")))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return packed.Bytes()
}

// Mindbody makes up a studio's export. Of every 15 customers two have a membership, three a pass and one a balance and
// a gift card, and one is a child at its parent's address. Each customer's visits are spread over five years.
func Mindbody(today date.Date, customers, visitsEach int) Archive {
	a := Archive{
		"Clients.csv": {"MBSystemID,BarcodeID,FirstName,LastName,EmailName,CellPhone,HomePhone,Address,Address2,City," +
			"State,PostalCode,Country,Birthdate,Gender,ProfileCreationDate,Inactive,LiabilityRelease," +
			"LiabilityAgreementDate"},
		"ClientPricingOptions.csv": {"MBSystemID,PmtRefNo,Description,ProductID,PaymentDate,ActiveDate,ExpDate," +
			"PaymentAmount,Remaining,NumClasses,Returned,ClientContractID"},
		"ClientAutopayContracts.csv": {"ClientContractID,PayingClientID,ReceivingClientId,ContractName," +
			"ContractStartDate,ContractEndDate,AutoRenewing,NormalPaymentAmount,RemainingPayments,PaymentFrequency," +
			"NextPaymentDate,ContractSuspendStartDate,ContractSuspendEndDate,PaymentMethod"},
		"AccountBalances.csv":  {"MBSystemID,Balance"},
		"GiftCardBalances.csv": {"DebitCardExtID,CurrentBalance,DateIssued"},
		"VisitData.csv": {"MBSystemID,VisitID,VisitDate,VisitStartTime,VisitEndTime,Description,StaffMember,Status," +
			"VisitLocation"},
		"ReservationData.csv": {"MBSystemID,VisitID,VisitDate,VisitStartTime,VisitEndTime,Description,StaffMember," +
			"Status,VisitLocation"},
		"ClientNotifications.csv": {"MBSystemID,PromotionalEmailOptIn,PromotionalTextOptIn"},
		"ClientRelationships.csv": {"RelName1,MBSystemID1,RelName2,MBSystemID2"},
	}
	day := func(offset int) string {
		d := string(today.AddDays(offset))
		return strings.TrimPrefix(d[5:7], "0") + "/" + strings.TrimPrefix(d[8:], "0") + "/" + d[:4]
	}
	names := strings.Fields("Zoë Anna Luca Noah Mia Elias Sofia Léa Jörg Siti Chiara Matteo Nina David Laura")
	syllables := strings.Fields("ber mül schm ros fa kel hu zim gra we bo stei ler ner mann li ti ni oz ard")
	for n := range customers {
		id, family, role := 100_000+n, n/15, n%15
		last := "Am" + syllables[family%20] + syllables[family/20%20] + syllables[family/400%20]
		email, phone, born := fmt.Sprintf("client%d@example.com", n), fmt.Sprintf("079%07d", 2_000_000+n), 1950+n%50
		if role == 1 {
			email, phone, born = fmt.Sprintf("client%d@example.com", n-1), "", 2018
			a.Add("ClientRelationships.csv", "Parent,%d,Child,%d", id-1, id)
		}
		a.Add("Clients.csv", "%d,B%d,%s,%s,%s,%s,,Seestrasse %d,,Zürich,ZH,8002,CH,%d/%d/%d,Female,%s,False,True,%s",
			id, id, names[role], last, email, phone, 1+n%200, 1+n%12, 1+n%28, born, day(-1900), day(-1900))
		a.Add("ClientNotifications.csv", "%d,%s,False", id, []string{"True", "False"}[n%2])
		switch role {
		case 1, 2:
			a.Add("ClientAutopayContracts.csv", "%d,%d,%d,Unlimited,%s,,True,$%d.00,,Monthly,%s,,,Credit Card",
				n, id-role%2, id, day(-700), 90+10*(n%4), day(1+n%27))
		case 3, 4, 5:
			a.Add("ClientPricingOptions.csv", "%d,%d,10 Class Card,7,%s,%s,%s,$250.00,%d,10,False,",
				id, n, day(-30), day(-30), day(150), role)
		case 6:
			a.Add("AccountBalances.csv", "%d,%s", id, []string{"$40.00", "-$12.50"}[family%2])
			a.Add("GiftCardBalances.csv", "GC%d,$60.00,%s", id, day(-100))
			a.Add("ReservationData.csv", "%d,R%d,%s,6:00 PM,7:00 PM,Flow,Ida Frei,Booked,Seefeld", id, n, day(3))
		}
		for v := range visitsEach {
			status := map[int]string{3: "No Show", 7: "Late Cancel"}[(n+v)%20]
			if status == "" {
				status = "Completed"
			}
			a.Add("VisitData.csv", "%d,V%d-%d,%s,6:00 PM,7:00 PM,%s,%s,%s,Seefeld", id, n, v,
				day(-1-n%30-v*1795/visitsEach), []string{"Flow", "Yin", "Pilates"}[v%3],
				[]string{"Ida Frei", "Urs Ott"}[v%2], status)
		}
	}
	return a
}
