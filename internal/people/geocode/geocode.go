// Package geocode finds a customer's coordinates, through a Nominatim server or what3words. Both are off
// unless the operator configures them, because either sends a person's whereabouts to another system.
package geocode

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
)

// Config says which geocoders there are.
type Config struct {
	NominatimURL  string         `env:"NOMINATIM_URL"`
	What3WordsKey string         `env:"WHAT3WORDS_KEY"`
	What3WordsURL string         `env:"WHAT3WORDS_URL" envDefault:"https://api.what3words.com"`
	Rate          ratelimit.Rate `env:"RATE_GEOCODING" envDefault:"1/1s"`
}

// Service geocodes customers.
type Service struct {
	Config
	DB *postgres.DB
}

type point struct{ latitude, longitude float64 }

var (
	errDown = &fault.Error{
		Kind:       fault.Unavailable,
		Message:    "The geocoder did not answer; try again shortly",
		RetryAfter: 10 * time.Second,
	}
	threeWords = regexp.MustCompile(`^[^\s./]{1,50}(\.[^\s./]{1,50}){2}$`)
	// A redirect would carry the address, or the key, to a host that nobody configured.
	client = &http.Client{
		Timeout:       10 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
)

// Locate stores the coordinates of three words or, without those, of the customer's postal address.
func (s Service) Locate(ctx context.Context, customerID uuid.UUID, words string) error {
	asked, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (*customer.Customer, error) {
		return customer.Get(tx, customerID)
	})
	if err != nil {
		return err
	}
	var found point
	if words == "" {
		found, err = s.byAddress(ctx, asked)
	} else {
		found, err = s.byWords(ctx, strings.TrimPrefix(strings.TrimSpace(words), "///"))
	}
	if err != nil {
		return err
	}
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		_, err := customer.Modify(tx, customerID, "geocoded", func(c *customer.Customer) error {
			if c.Place() != asked.Place() {
				return fault.New(fault.Conflict, "The address was changed meanwhile; try again")
			}
			c.Latitude, c.Longitude = &found.latitude, &found.longitude
			return nil
		})
		return err
	})
}

func (s Service) byAddress(ctx context.Context, c *customer.Customer) (point, error) {
	if s.NominatimURL == "" {
		return point{}, fault.New(fault.Invalid,
			"Geocoding of addresses is off: the operator has not set KITH_NOMINATIM_URL")
	}
	if c.City == "" && c.PostalCode == "" {
		return point{}, fault.Field("city", "The customer needs a city or a postal code to be geocoded")
	}
	query := url.Values{"format": {"jsonv2"}, "limit": {"1"}}
	for name, value := range map[string]string{
		"street":       strings.Join(strings.Fields(c.Street), " "),
		"city":         c.City,
		"state":        c.State,
		"postalcode":   c.PostalCode,
		"countrycodes": strings.ToLower(c.Country),
	} {
		if value != "" {
			query.Set(name, value)
		}
	}
	var places []struct {
		Lat float64 `json:"lat,string"`
		Lon float64 `json:"lon,string"`
	}
	status, err := s.get(ctx, s.NominatimURL, "/search", query, http.Header{}, &places)
	switch {
	case err != nil:
		return point{}, err
	case status != http.StatusOK:
		return point{}, errDown
	case len(places) == 0:
		return point{}, fault.Field("street", "The geocoder does not know this address")
	}
	return point{places[0].Lat, places[0].Lon}, nil
}

func (s Service) byWords(ctx context.Context, words string) (point, error) {
	if s.What3WordsKey == "" {
		return point{}, fault.New(fault.Invalid, "what3words is off: the operator has not set KITH_WHAT3WORDS_KEY")
	}
	errWords := fault.Field("/words", "words must be a what3words address such as filled.count.soap")
	if !threeWords.MatchString(words) {
		return point{}, errWords
	}
	var answer struct {
		Coordinates *struct{ Lat, Lng float64 }
		Error       struct{ Code string }
	}
	query, header := url.Values{"words": {words}}, http.Header{"X-Api-Key": {s.What3WordsKey}}
	status, err := s.get(ctx, s.What3WordsURL, "/v3/convert-to-coordinates", query, header, &answer)
	switch {
	case err != nil:
		return point{}, err
	case answer.Error.Code == "BadWords":
		return point{}, errWords
	case status == http.StatusUnauthorized, status == http.StatusPaymentRequired:
		return point{}, fault.New(fault.Unavailable,
			"what3words refused the installation's key or its quota is used up")
	case answer.Coordinates == nil:
		return point{}, errDown
	}
	return point{answer.Coordinates.Lat, answer.Coordinates.Lng}, nil
}

// get never returns the client's own errors, which quote the URL and so the address.
func (s Service) get(
	ctx context.Context,
	base, path string,
	query url.Values,
	header http.Header,
	answer any,
) (status int, err error) {
	if err := s.Rate.Of("geocoding requests", base).Take(s.DB.Unscoped(ctx)); err != nil {
		return 0, err
	}
	address := strings.TrimRight(base, "/") + path + "?" + query.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return 0, errDown
	}
	header.Set("User-Agent", "Kith")
	request.Header = header
	response, err := client.Do(request)
	if err != nil {
		return 0, errDown
	}
	defer response.Body.Close()
	if json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(answer) != nil {
		return 0, errDown
	}
	return response.StatusCode, nil
}
