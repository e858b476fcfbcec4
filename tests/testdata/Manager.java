import hla.rti1516_2025.*;
import hla.rti1516_2025.encoding.*;
import hla.rti1516_2025.time.*;
import java.lang.reflect.Proxy;
import java.util.*;
import java.util.concurrent.*;

/**
 * The manager of an exercise, on the Java API of HLA 4 and in microseconds. It waits for three
 * federates, starts them at two synchronization points, and paces time to the clock. At 5 s it
 * pauses for 30 s and asks for a save. The arguments are the RTI and the modules.
 */
public class Manager {
    static final BlockingQueue<Map.Entry<String, Object[]>> callbacks = new LinkedBlockingQueue<>();
    static final byte[] NO_TAG = {};

    static Map.Entry<String, Object[]> await(String pattern) throws Exception {
        while (true) {
            var c = callbacks.take();
            if (c.getKey().matches(pattern)) return c;
            if (c.getKey().equals("receiveInteraction")) System.out.printf(Locale.ROOT, "actuation at %.1f%n", ((HLAinteger64Time) c.getValue()[6]).getValue() / 1e6);
        }
    }

    public static void main(String[] args) throws Exception {
        RtiFactory factory = RtiFactoryFactory.getRtiFactory();
        RTIambassador rti = factory.getRtiAmbassador();
        rti.connect((FederateAmbassador) Proxy.newProxyInstance(FederateAmbassador.class.getClassLoader(), new Class<?>[] {FederateAmbassador.class},
            (proxy, method, a) -> callbacks.add(Map.entry(method.getName(), a == null ? new Object[0] : a))), CallbackModel.HLA_IMMEDIATE,
            RtiConfiguration.createConfiguration().withRtiAddress(args[0]));
        rti.createFederationExecution("Tidelock", Arrays.copyOfRange(args, 1, args.length), "HLAinteger64Time");
        rti.joinFederationExecution("manager", "manager", "Tidelock");
        rti.setAutomaticResignDirective(ResignAction.DELETE_OBJECTS_THEN_DIVEST);
        rti.setObjectClassRelevanceAdvisorySwitch(false);
        HLAinteger64TimeFactory times = (HLAinteger64TimeFactory) rti.getTimeFactory();
        rti.enableAsynchronousDelivery();
        rti.enableTimeRegulation(times.makeInterval(0));
        await("timeRegulationEnabled");
        rti.enableTimeConstrained();
        await("timeConstrainedEnabled");
        rti.subscribeInteractionClass(rti.getInteractionClassHandle("Ship_Count_Fired"));

        ObjectClassHandle federate = rti.getObjectClassHandle("HLAmanager.HLAfederate");
        AttributeHandle name = rti.getAttributeHandle(federate, "HLAfederateName");
        AttributeHandleSet names = rti.getAttributeHandleSetFactory().create();
        names.add(name);
        rti.subscribeObjectClassAttributes(federate, names);
        System.out.println("waiting for three federates");
        Set<String> members = new TreeSet<>();
        while (members.size() < 4) {
            HLAunicodeString text = factory.getEncoderFactory().createHLAunicodeString();
            text.decode(((AttributeHandleValueMap) await("reflectAttributeValues").getValue()[1]).get(name));
            members.add(text.getValue());
        }
        System.out.println("members: " + members);
        for (String label : List.of("loaded", "start")) {
            rti.registerFederationSynchronizationPoint(label, NO_TAG);
            await("announceSynchronizationPoint");
            rti.synchronizationPointAchieved(label, true);
            await("federationSynchronized");
        }

        for (long now = 100_000; now <= 17_000_000; now += 100_000) {
            Thread.sleep(100);
            rti.timeAdvanceRequestAvailable(times.makeTime(now));
            await("timeAdvanceGrant");
            if (now == 5_000_000) {
                Thread.sleep(30_000);
                rti.requestFederationSave("paused");
                await("initiateFederateSave");
                rti.federateSaveBegun();
                rti.federateSaveComplete();
                System.out.println(await("federation(Not)?Saved").getKey());
            }
        }
        rti.resignFederationExecution(ResignAction.NO_ACTION);
        rti.disconnect();
        System.exit(0);
    }
}
