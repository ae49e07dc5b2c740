// This program is the README's walk-through, on a client generated from /openapi.json.
// Its arguments are the URL, the organisation's ID and an API key.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/google/uuid"

	"walkthrough/kith"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func as(token string) *kith.ClientWithResponses {
	return must(kith.NewClientWithResponses(os.Args[1], kith.WithRequestEditorFn(func(_ context.Context, r *http.Request) error {
		r.Header.Set("Authorization", "Bearer "+token)
		return nil
	})))
}

func until(done func() bool) {
	for !done() {
		time.Sleep(100 * time.Millisecond)
	}
}

func main() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	org, staff, phone := uuid.MustParse(os.Args[2]), as(os.Args[3]), "+41791234567"

	registered := must(must(kith.NewClientWithResponses(os.Args[1])).RegisterWithResponse(ctx, &kith.RegisterParams{O: org}, kith.RegisterJSONRequestBody{
		Email: "jane@example.com", Password: "correct horse", FirstName: "Jane", LastName: new("Doe"), AcceptTerms: true,
	}))
	jane := as(*registered.JSON201.AccessToken)
	fmt.Println(*must(jane.UpdateProfileWithResponse(ctx, kith.UpdateProfileJSONRequestBody{DateOfBirth: new("1990-05-15")})).JSON200.DateOfBirth)
	fmt.Println(must(jane.UpdateConsentWithResponse(ctx, kith.UpdateConsentJSONRequestBody{MarketingConsent: new(true)})).JSON200.Message)

	must(jane.ChangePhoneWithResponse(ctx, kith.ChangePhoneJSONRequestBody{NewPhone: phone}))
	var letters *[]kith.MessageLetter
	until(func() bool {
		letters = must(staff.ReadMailboxWithResponse(ctx, &kith.ReadMailboxParams{O: &org, To: &phone})).JSON200.Messages
		return letters != nil && len(*letters) > 0
	})
	code := strings.Fields((*letters)[0].Text)[0]
	fmt.Println(*must(jane.VerifyPhoneWithResponse(ctx, kith.VerifyPhoneJSONRequestBody{Otp: code})).JSON200.Message)

	export := must(jane.ExportOwnDataWithResponse(ctx))
	envelope := export.JSON200
	if envelope == nil {
		envelope = export.JSON202
	}
	until(func() bool {
		download := must(http.Get(envelope.Data.DownloadUrl))
		defer download.Body.Close()
		must(io.Copy(os.Stdout, download.Body))
		return download.StatusCode == http.StatusOK
	})

	must(jane.DeleteAccountWithResponse(ctx))
	until(func() bool {
		erasures := must(staff.ListErasuresWithResponse(ctx, &kith.ListErasuresParams{O: &org})).ApplicationvndApiJSON200
		receipt := (*erasures.Data)[0].Attributes.Receipt
		fmt.Println(string(must(json.Marshal(receipt))))
		return receipt != nil
	})
}
