package options

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/evolved"
	"github.com/tidelock/tidelock/hla/fedpro"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/connect/mapping"
)

// The ports of the Federate Protocol.
const (
	plainPort = "15164"
	tlsPort   = "15165"
)

// Client say how to reach an RTI by the Federate Protocol.
type Client struct {
	RTI          string   `name:"rti" group:"Federation" placeholder:"ADDRESS" help:"The RTI: HOST:PORT or tls://HOST:PORT for HLA 4, or 'evolved' with --classpath."`
	PasswordFile string   `group:"Federation" placeholder:"FILE" help:"Holds the RTI's password. Default: the variable TIDELOCK_RTI_PASSWORD."`
	CA           string   `name:"ca" group:"Federation" placeholder:"FILE" help:"Trust these certificates (PEM), not the system's."`
	RTITimeout   Duration `name:"rti-timeout" group:"Federation" default:"15s" placeholder:"D" help:"How long to try to resume after the connection drops."`
}

// Join say which federation to join.
type Join struct {
	Client
	Federation  string   `group:"Federation" default:"Tidelock" placeholder:"NAME" help:"The federation's name."`
	FOM         []string `name:"fom" group:"Federation" sep:"none" placeholder:"PATH" help:"A module of the federation's FOM, or a folder of them. May be repeated."`
	Mapping     string   `group:"Federation" placeholder:"FILE" help:"Ties Tidelock's classes to that FOM's."`
	Classpath   string   `group:"Federation" placeholder:"JARS" help:"The class path of an HLA Evolved RTI."`
	JavaOption  []string `group:"Federation" sep:"none" placeholder:"-DNAME=VALUE" help:"An option for its Java runtime. May be repeated."`
	RTISettings string   `name:"rti-settings" group:"Federation" placeholder:"TEXT" help:"Its local settings designator."`

	RTITimeUnit string    `name:"rti-time-unit" group:"Federation" placeholder:"ns|us|ms|s" help:"What the federation's integer time counts. Default: what its FOM says, or else ns."`
	WaitAt      []string  `group:"Federation" sep:"none" placeholder:"LABEL" help:"Wait at this synchronization point until the federation is synchronized. May be repeated."`
	Patience    *Duration `group:"Federation" placeholder:"D" help:"How long silence may last. Default: 10s for a bridge's answer. Time that another federate holds is no silence."`
}

var timeUnits = map[string]time.Duration{"": 0, "ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "ms": time.Millisecond, "s": time.Second}

// manners checks the flags that say how to behave among other federates.
func (f *Join) manners() (config federation.Config, unit time.Duration, err error) {
	config = federation.Config{RTI: f.RTI, Name: f.Federation, WaitAt: f.WaitAt, Warn: console.Warn}
	unit, known := timeUnits[f.RTITimeUnit]
	switch {
	case !known:
		err = fmt.Errorf("--rti-time-unit %s: the unit is ns, us, ms or s", f.RTITimeUnit)
	case f.Patience != nil && f.Patience.Duration <= 0:
		err = errors.New("--patience must be above zero")
	case f.WaitAt != nil && f.RTI == "":
		err = errors.New("--wait-at needs a federation that others can join: add --rti ADDRESS")
	case slices.Contains(f.WaitAt, ""):
		err = errors.New("--wait-at needs the label of a synchronization point")
	case unit != 0 && f.RTI == "":
		console.Warn("unused_flag", "--rti-time-unit has no effect without --rti")
	}
	if f.Patience != nil {
		config.Patience = f.Patience.Duration
	}
	return config, unit, err
}

func (f *Join) FederationConfig() (config federation.Config, err error) {
	config, unit, err := f.manners()
	switch {
	case err != nil:
		return config, err
	case f.RTI == "evolved" && f.Classpath != "":
		config.Evolved = &evolved.Config{ClassPath: f.Classpath, Options: f.JavaOption, Settings: f.RTISettings, Output: os.Stderr, TimeUnit: unit}
	case f.RTI == "evolved" || f.Classpath != "" || f.JavaOption != nil || f.RTISettings != "":
		return config, errors.New("an HLA Evolved RTI needs both --rti evolved and --classpath JARS")
	case f.RTI != "":
		if config.Client, err = f.NewClient(); err != nil {
			return config, err
		}
		config.Client.TimeUnit = unit
	}
	if f.FOM == nil && f.Mapping == "" {
		return config, nil
	}
	modules, err := federation.ReadModules(f.FOM)
	if err != nil {
		return config, err
	}
	if config.FOM, err = hla.Merge(append(modules, federation.Builtin)...); err != nil {
		return config, err
	}
	if _, err := config.FOM.TimeUnit(); err != nil && unit == 0 && f.RTI != "" {
		return config, fmt.Errorf("%w (choose with --rti-time-unit)", err)
	}
	if f.Mapping == "" {
		return config, nil
	}
	ours, err := hla.Merge(federation.Builtin)
	if err != nil {
		return config, err
	}
	if config.Mapping, err = mapping.Load(f.Mapping, ours, config.FOM); err == nil {
		config.Mapping.Warn = console.Warnings.Of("mapping")
	}
	return config, err
}

func (f *Client) NewClient() (c *fedpro.Client, err error) {
	address, secure := strings.CutPrefix(cmp.Or(f.RTI, "localhost"), "tls://")
	c = &fedpro.Client{Timeout: f.RTITimeout.Duration}
	if secure = secure || f.CA != ""; secure {
		c.TLS = &tls.Config{MinVersion: tls.VersionTLS12}
	}
	if c.Address, err = HostAndPort(strings.TrimPrefix(address, "tcp://"), secure); err != nil {
		return nil, fmt.Errorf("--rti: %w", err)
	}
	if f.CA != "" {
		pem, err := os.ReadFile(f.CA)
		if err != nil {
			return nil, textfile.Explain(f.CA, err)
		}
		if c.TLS.RootCAs = x509.NewCertPool(); !c.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s: no certificate in PEM form", f.CA)
		}
	}
	c.Password, err = ReadPassword(f.PasswordFile)
	return c, err
}

// HostAndPort checks an address. Without a port it has the protocol's, and without a host it is on loopback.
func HostAndPort(address string, secure bool) (string, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil && (!strings.Contains(address, ":") || net.ParseIP(strings.Trim(address, "[]")) != nil) {
		host, port = strings.Trim(address, "[]"), map[bool]string{false: plainPort, true: tlsPort}[secure]
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil || strings.ContainsAny(host, "/ ") {
		return "", fmt.Errorf("%q is not HOST:PORT", address)
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}

// ReadPassword reads an RTI's password from a file or, without one, from the environment.
func ReadPassword(path string) (string, error) {
	if path == "" {
		return os.Getenv("TIDELOCK_RTI_PASSWORD"), nil
	}
	text, err := textfile.Read(path, 1024)
	password := strings.TrimRight(string(text), "\n")
	if err == nil && password == "" {
		err = fmt.Errorf("%s: the file holds no password", path)
	}
	return password, err
}
