package smtp

import "crypto/x509"

// Trust makes the sender accept a test's certificate.
func (s *Sender) Trust(certificate *x509.Certificate) {
	s.implicitTLS.RootCAs = x509.NewCertPool()
	s.implicitTLS.RootCAs.AddCert(certificate)
}
