package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"

	"github.com/kith-crm/kith/internal/tenant/org"
)

// askIfNotSetUp holds a person back from importing into a studio that has not said where it is. A script goes on.
func (r *importRun) askIfNotSetUp(ctx context.Context) error {
	if r.asJSON {
		return nil
	}
	var found struct {
		Data []struct {
			Attributes org.Organisation `json:"attributes"`
		} `json:"data"`
	}
	if err := r.client.call(ctx, http.MethodGet, "/organisations", nil, &found); err != nil {
		return err
	}
	if len(found.Data) == 0 || !found.Data[0].Attributes.AwaitsSetup {
		return nil
	}
	o := found.Data[0].Attributes
	fmt.Fprintf(os.Stderr,
		"The studio is not set up yet, so customers get the language %s, numbers are read as in %s, "+
			"and amounts as %s.\nSet it up first at %s/admin/setup.\n", o.Language, o.Region, o.Currency,
		r.client.baseURL)
	if r.dryRun || !isTerminal(os.Stdin) || !isTerminal(os.Stderr) {
		return nil
	}
	fmt.Fprint(os.Stderr, "Import all the same? [y/N] ")
	answer, _ := bufio.NewReader(os.Stdin).ReadString('\n')
	if !strings.HasPrefix(strings.ToLower(answer), "y") {
		return errors.New("nothing was imported")
	}
	return nil
}
