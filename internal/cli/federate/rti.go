package federate

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
)

type rtiCmd struct {
	Listen       string           `placeholder:"ADDRESS" help:"Default: 127.0.0.1:15164, or port 15165 with TLS. Port 0 takes a free one."`
	Cert         string           `placeholder:"FILE" and:"tls" help:"Serve TLS with this certificate (PEM)."`
	Key          string           `placeholder:"FILE" and:"tls" help:"The certificate's private key (PEM)."`
	PasswordFile string           `placeholder:"FILE" help:"Holds the password that federates must give. Default: the variable TIDELOCK_RTI_PASSWORD."`
	Insecure     bool             `help:"Listen beyond loopback without TLS and a password."`
	Keep         options.Duration `default:"90s" placeholder:"D" help:"How long a silent federate, such as a paused one, stays a member."`
	ResumeWithin options.Duration `default:"10s" placeholder:"D" help:"How long one whose connection has closed stays a member."`
	Backlog      int              `default:"64" placeholder:"MIB" help:"How much may wait for a federate before it is dropped."`
}

func (rtiCmd) Help() string {
	return "Examples:\n\n\ttidelock rti\n\ttidelock rti --listen 0.0.0.0:15165 --cert rti.pem --key rti.key --password-file password"
}

func (c *rtiCmd) listen(password string) (net.Listener, error) {
	address, err := options.HostAndPort(c.Listen, c.Cert != "")
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	at, err := net.ResolveTCPAddr("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	if !at.IP.IsLoopback() && (c.Cert == "" || password == "") && !c.Insecure {
		return nil, fmt.Errorf("--listen %s is beyond loopback, where anyone could join and drive the rig: add --cert, --key and --password-file, or else --insecure", c.Listen)
	}
	var certificate tls.Certificate
	if c.Cert != "" {
		if certificate, err = tls.LoadX509KeyPair(c.Cert, c.Key); err != nil {
			return nil, fmt.Errorf("--cert %s, --key %s: %w", c.Cert, c.Key, err)
		}
	}
	listener, err := net.Listen("tcp", at.String())
	if err != nil || c.Cert == "" {
		return listener, err
	}
	return tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}), nil
}

func (c *rtiCmd) Run(ctx context.Context) error {
	if c.Keep.Duration == 0 || c.ResumeWithin.Duration == 0 || c.Backlog < 1 || c.Backlog > 1024 {
		return refusal.Mark(errors.New("--keep and --resume-within must be above zero, and --backlog from 1 to 1024"))
	}
	password, err := options.ReadPassword(c.PasswordFile)
	if err != nil {
		return refusal.Mark(err)
	}
	listener, err := c.listen(password)
	if err != nil {
		return refusal.Mark(err)
	}
	address := listener.Addr().String()
	if c.Cert != "" {
		address = "tls://" + address
	}
	fmt.Printf("Listening on %s\nNext: tidelock run --rti %[1]s\n", address)
	server := fedpro.Server{Password: password, Keep: c.Keep.Duration, Resume: c.ResumeWithin.Duration, Backlog: c.Backlog << 20, Log: console.Announce}
	return cmp.Or(server.Serve(ctx, listener), ctx.Err())
}
