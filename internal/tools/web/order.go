package web

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

var errBusy = errors.New("the run did not take the order in time: it takes orders while the rig plays, or while it follows a feed")

// An Order is an operator's command as it was typed.
type Order struct {
	Action string `json:"action"`
	Target string `json:"target,omitempty"` // a ship, or [DEVICE.]SIGNAL
	Value  string `json:"value,omitempty"`  // with its unit
}

// Command reads the order.
func (o Order) Command() (c runlog.Command, err error) {
	switch c.Action = strings.ReplaceAll(o.Action, "-", "_"); c.Action {
	case "speed":
		c.Value, err = units.Number(o.Value)
	case "heading":
		c.Ship = o.Target
		c.Value, err = units.Number(strings.TrimSuffix(strings.TrimSuffix(o.Value, "deg"), "°"))
	case "ship_speed":
		c.Ship = o.Target
		c.Value, err = units.Speed(o.Value)
	case "constant":
		c.Signal = o.Target
		if dot := strings.LastIndexByte(o.Target, '.'); dot >= 0 {
			c.Device, c.Signal = o.Target[:dot], o.Target[dot+1:]
		}
		c.Value, err = units.Number(o.Value)
	}
	return c, err
}

// Send gives the order to the run at the address that it printed, and returns the command as it was logged.
func (o Order) Send(ctx context.Context, address, token string) (c runlog.Command, err error) {
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" || u.Port() == "" {
		return c, refusal.Mark(errors.New("the address must be the one that 'tidelock run --listen' printed: http://HOST:PORT/#token=TOKEN"))
	}
	if inAddress, ok := strings.CutPrefix(u.Fragment, "token="); ok {
		token = inAddress
	}
	if _, err := o.Command(); err != nil {
		return c, refusal.Mark(err)
	}
	body, _ := json.Marshal(o) // only text
	ctx, cancel := context.WithTimeout(ctx, 2*commandWait)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+u.Host+"/api/command", bytes.NewReader(body))
	if err != nil {
		return c, refusal.Mark(err)
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := new(http.Transport).RoundTrip(request) // no proxy and no redirect sees the token
	if err != nil {
		return c, fmt.Errorf("no run answers at %s: %w", u.Host, err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, 64<<10))
	if err != nil {
		return c, err
	}
	var r Reply[runlog.Command]
	if response.StatusCode != http.StatusOK || json.Unmarshal(text, &r) != nil {
		r.Error = fmt.Sprintf("%s: %.200s", response.Status, bytes.TrimSpace(text))
	}
	if r.Error != "" {
		return c, refusal.Mark(errors.New(r.Error))
	}
	return r.Value, nil
}
